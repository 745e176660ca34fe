import type { Wiring } from '../lifecycle/wiring.ts'
import { accessoryWiring, bluetoothWiring } from './bluetooth.ts'
import { controllerWiring } from './controller.ts'
import { eventsWiring } from './events.ts'
import { ioConnectorWiring } from './io-connector.ts'
import { messageControlWiring } from './message-control.ts'
import { monitorWiring } from './monitor.ts'
import { performanceMonitorWiring } from './performance-monitor.ts'
import { processWiring } from './process.ts'
import { processesWiring } from './processes.ts'
import { remoteWiring } from './remote.ts'
import { ringerWiring } from './ringer.ts'
import { simulatorWiring } from './simulator.ts'
import { subsystemControlWiring } from './subsystem-control.ts'
import { wifiWiring } from './wifi.ts'

/** The built-in service classes. */
export const wirings: readonly Wiring[] = [
  controllerWiring,
  subsystemControlWiring,
  processesWiring,
  processWiring,
  monitorWiring,
  messageControlWiring,
  performanceMonitorWiring,
  eventsWiring,
  simulatorWiring,
  ioConnectorWiring,
  bluetoothWiring,
  accessoryWiring,
  ringerWiring,
  remoteWiring,
  wifiWiring,
]

export function findWiring(classname: string): Wiring | undefined {
  return wirings.find(({ service }) => service.classname === classname || service.aliases?.includes(classname))
}
