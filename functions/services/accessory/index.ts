import { reconcile, releaseSubsystem } from '../bluetooth/records.ts'
import * as autopair from './autopair.ts'
import { AccessoryConfig } from './config.ts'
import * as connections from './connections.ts'
import * as discovery from './discovery.ts'
import { service } from './kit.ts'
import * as pairing from './pairing.ts'
import * as queries from './queries.ts'
import { relay } from './relay.ts'

export const accessoryControl = service({
  classname: 'AccessoryControl',
  summary: 'Discovers, pairs and connects accessories by category, on the same radio and records as BluetoothControl.',
  interfaces: ['JAccessoryControl'],
  config: AccessoryConfig,
  members: [
    ...Object.values(queries),
    ...Object.values(discovery),
    ...Object.values(pairing),
    ...Object.values(connections),
    ...Object.values(autopair),
  ],
  activate: reconcile,
  deactivate: releaseSubsystem,
  hardware: relay,
})
