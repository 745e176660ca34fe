import { type Static, Type } from '@sinclair/typebox'
import { GatewayError } from '../../ports/errors.ts'
import type { Service, Services, StateChange } from '../../ports/services.ts'
import { type SubsystemState, subsystemNames } from '../../ports/subsystems.ts'
import { declareFor } from '../../rpc/declare.ts'
import { Enumeration } from '../../rpc/schema.ts'

export const ControllerConfig = Type.Object({
  subsystems: Type.Optional(
    Type.Array(Enumeration(subsystemNames), {
      description: 'The subsystems that start inactive; all others start active.',
    }),
  ),
})

export interface ControllerPorts {
  /** How many sockets are registered for a service's events. */
  observers(callsign: string): number
}

export type ControllerEvent = ({ type: 'state' } & StateChange) | ({ type: 'subsystem' } & SubsystemState)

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
