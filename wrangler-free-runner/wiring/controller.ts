import { controller } from '../../functions/services/controller/index.ts'
import { wire } from '../lifecycle/wiring.ts'

export const controllerWiring = wire(controller, {
  byDefault: () => ({}),
  startupOrder: -1,
  open(host) {
    const { registry, subsystems, hub } = host.runtime
    if (host.config.subsystems) subsystems.startInactive(host.config.subsystems)
    host.onClose(registry.changes.add((change) => host.notify({ type: 'state', ...change })))
    host.onClose(subsystems.changes.add((change) => host.notify({ type: 'subsystem', ...change })))
    return { observers: (callsign) => hub.observers(callsign) }
  },
})
