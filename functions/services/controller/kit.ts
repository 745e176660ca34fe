import type { ControllerPorts } from '../../ports/controller.ts'
import type { ControlState, StateChange } from '../../ports/services.ts'
import type { SubsystemState } from '../../ports/subsystems.ts'
import { declareFor } from '../../rpc/declare.ts'
import type { ControllerConfig } from './config.ts'

export type ControllerEvent =
  | ({ type: 'state' } & StateChange)
  | ({ type: 'subsystem' } & SubsystemState)
  | { type: 'control'; callsign: string; state: ControlState }

export const { method, property, event, service } = declareFor<ControllerPorts, ControllerConfig, ControllerEvent>()
