import { type Static, Type } from '@sinclair/typebox'
import type { Caller } from '../../ports/access.ts'
import type { Journal, JournalRecord } from '../../ports/journal.ts'

export const Cursor = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER })

export const Entry = Type.Object({
  cursor: Type.Integer({ description: 'Rises with each entry, and is never given twice.' }),
  time: Type.String({ description: "By the gateway's wall clock, in ISO 8601. The cursor gives the order." }),
  callsign: Type.String(),
  event: Type.String(),
  index: Type.Optional(Type.String()),
  params: Type.Unknown({ description: 'In the current dialect. Null for an event that has none.' }),
})
export type Entry = Static<typeof Entry>

export function toEntry({ cursor, wallMs, callsign, event, index, params }: JournalRecord): Entry {
  const time = new Date(wallMs).toISOString()
  return { cursor, time, callsign, event, ...(index && { index }), params: params && JSON.parse(params) }
}

export interface Page {
  records: JournalRecord[]
  /** Where the next page starts. */
  cursor: number
  /** Entries between the start of the page and `cursor` are gone. */
  dropped: boolean
}

const pageBytes = 1024 * 1024
const rowsAtOnce = 64

/** The next records that a caller may read. Every reader of the journal comes through here. */
export function readPage(journal: Journal, caller: Caller, after: number, limit: number): Page {
  // A cursor from the future is from a journal that has been wiped since.
  const wiped = after > journal.head
  const page: Page = { records: [], cursor: wiped ? 0 : after, dropped: wiped }
  let bytes = 0
  while (page.cursor < journal.head) {
    const records = journal.records(page.cursor, rowsAtOnce)
    if (records.length === 0) return { ...page, cursor: journal.head, dropped: true }
    for (const record of records) {
      page.dropped ||= record.cursor !== page.cursor + 1
      page.cursor = record.cursor
      if (!caller.may(record.callsign, record.privilege)) continue
      bytes += (record.params?.length ?? 0) + 100
      if (page.records.push(record) >= limit || bytes >= pageBytes) return page
    }
  }
  return page
}

/** Resolves once the journal has moved on from `cursor`, or the signal aborts. */
export function whenPast(journal: Journal, cursor: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (journal.head !== cursor || signal.aborted) return resolve()
    const done = () => {
      unwatch()
      signal.removeEventListener('abort', done)
      resolve()
    }
    const unwatch = journal.watch(done)
    signal.addEventListener('abort', done)
  })
}
