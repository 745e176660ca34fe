import { type Static, Type } from '@sinclair/typebox'
import type { ControllerPorts } from '../../ports/controller.ts'
import { GatewayError } from '../../ports/errors.ts'
import type { ControlState, Service, Services, StateChange } from '../../ports/services.ts'
import { type SubsystemState, subsystemNames } from '../../ports/subsystems.ts'
import { declareFor } from '../../rpc/declare.ts'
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

export type { ControllerPorts }

export type ControllerEvent =
  | ({ type: 'state' } & StateChange)
  | ({ type: 'subsystem' } & SubsystemState)
  | { type: 'control'; callsign: string; state: ControlState }

export const { method, property, event, service } = declareFor<
  ControllerPorts,
  Static<typeof ControllerConfig>,
  ControllerEvent
>()

export function requireService(services: Services, callsign: string): Service {
  const found = services.find(callsign)
  if (found) return found
  throw new GatewayError('UNKNOWN_KEY', callsign ? `there is no service ${callsign}` : 'name a service by its callsign')
}

export const Target = Type.Object({ callsign: Type.String() })

export const targetErrors = { UNKNOWN_KEY: 'No such service.', PRIVILIGED_REQUEST: 'The service is the Controller.' }

export function controllable(services: Services, callsign: string): string {
  const target = requireService(services, callsign)
  if (target.callsign === 'Controller')
    throw new GatewayError('PRIVILIGED_REQUEST', 'there is one Controller, and it is always active')
  return target.callsign
}
