import type { accessoryControl } from '../services/accessory/index.ts'
import type { bluetoothControl } from '../services/bluetooth/index.ts'
import type { controller } from '../services/controller/index.ts'
import type { events } from '../services/events/index.ts'
import type { ioConnector } from '../services/io-connector/index.ts'
import type { messageControl } from '../services/message-control/index.ts'
import type { monitor } from '../services/monitor/index.ts'
import type { performanceMonitor } from '../services/performance-monitor/index.ts'
import type { processClass } from '../services/process/index.ts'
import type { processes } from '../services/processes/index.ts'
import type { remoteControl } from '../services/remote/index.ts'
import type { ringer } from '../services/ringer/index.ts'
import type { simulator } from '../services/simulator/index.ts'
import type { subsystemControl } from '../services/subsystem-control/index.ts'
import type { wifiControl } from '../services/wifi/index.ts'

type Declaration =
  | typeof accessoryControl
  | typeof bluetoothControl
  | typeof controller
  | typeof events
  | typeof ioConnector
  | typeof messageControl
  | typeof monitor
  | typeof performanceMonitor
  | typeof processClass
  | typeof processes
  | typeof remoteControl
  | typeof ringer
  | typeof simulator
  | typeof subsystemControl
  | typeof wifiControl

/** Every built-in class by name, for typing a service under another callsign. */
export type ServiceClasses = { [Class in Declaration as Class['classname']]: Class }

/** The callsigns that a client knows without being told. */
export type BuiltInServices = Omit<ServiceClasses, 'Process'> & { MemoryMonitor: typeof monitor }

/** The built-in callsigns, and a gateway's own. */
export type WithServices<Own> = Omit<BuiltInServices, keyof Own> & Own
