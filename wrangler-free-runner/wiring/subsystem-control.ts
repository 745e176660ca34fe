import { subsystemControl } from '../../functions/services/subsystem-control/index.ts'
import { wire } from '../lifecycle/wiring.ts'

export const subsystemControlWiring = wire(subsystemControl, {
  byDefault: () => ({}),
  open: ({ runtime }) => ({
    afterConditions: (change: () => void) => runtime.registry.afterConditions(change),
  }),
})
