import { type Static, Type } from '@sinclair/typebox'
import type { ModuleLog } from '../../adapters/messages/module-log.ts'
import { messageTypes } from '../../functions/ports/message-control.ts'
import { logCategories } from '../../functions/ports/messages.ts'
import { Enumeration } from '../../functions/rpc/schema.ts'
import { Validator } from '../../functions/rpc/validation.ts'

const Note = Type.Object({
  type: Enumeration(messageTypes),
  category: Type.String(),
  text: Type.Optional(Type.String()),
  details: Type.Optional(
    Type.Partial(
      Type.Object({
        filename: Type.String(),
        linenumber: Type.Integer(),
        classname: Type.String(),
        processid: Type.Integer(),
        processname: Type.String(),
        callstack: Type.Array(Type.String()),
        dropped: Type.Integer(),
      }),
    ),
  ),
})
const notes = new Validator(Note)

/** The runner's end of a `RemoteLog`. */
export interface Relay {
  accept(note: unknown): void
  close(): void
}

/** The sender may be a plugin, so it chooses neither its module nor its callsign, and the gates are checked again. */
export function acceptNote(log: ModuleLog, callsign: string, note: unknown): void {
  if (!notes.accepts(note)) {
    log.write('ParsingError', `${callsign} sent a message that cannot be read`)
    return
  }
  const { type, category: given, text, details } = note as Static<typeof Note>
  const custom = type === 'Logging' && !logCategories.some((category) => category === given)
  const category = custom ? 'Notification' : given
  if (text === undefined) log.gate(type, category)
  else if (type === 'Reporting') log.pass(type, category, text, { callsign })
  else log.pass(type, category, text, details && { ...details, callsign: undefined })
}
