import { type Static, Type } from '@sinclair/typebox'
import { subsystemNames } from '../../ports/subsystems.ts'
import { Enumeration } from '../../rpc/schema.ts'

export const TimeToLive = Type.Integer({
  minimum: 1,
  maximum: 255,
  description: 'How many routers a search may cross, plus one.',
})

export const ControllerConfig = Type.Object({
  subsystems: Type.Optional(
    Type.Array(Enumeration(subsystemNames), {
      description: 'The subsystems that start inactive; all others start active.',
    }),
  ),
  rebootcommand: Type.Optional(
    Type.Array(Type.String(), { minItems: 1, description: 'What `reboot` runs: a command and its arguments.' }),
  ),
  probe: Type.Optional(
    Type.Object(
      { node: Type.String({ default: '239.255.255.250:1900' }), ttl: Type.Optional(TimeToLive) },
      { description: 'Switches `startdiscovery` on, and says where it searches.' },
    ),
  ),
})
export type ControllerConfig = Static<typeof ControllerConfig>
