import { IOConnectorConfig } from './config.ts'
import { onLineEvent } from './edges.ts'
import { activity, release, report } from './events.ts'
import { acceptHandlers } from './handlers.ts'
import { service } from './kit.ts'
import { pin, pins } from './values.ts'

export const ioConnector = service({
  classname: 'IOConnector',
  summary: 'Reads and drives GPIO pins, and reports their edges and the length of button presses.',
  interfaces: ['JIOConnector'],
  config: IOConnectorConfig,
  fixedKeys: ['pins'],
  members: [pin, pins, activity, release, report],
  activate: acceptHandlers,
  hardware: onLineEvent,
})
