import { all } from './all.ts'
import { configuration } from './configuration.ts'
import { ControllerConfig, service } from './kit.ts'
import { lifecycleMembers, statechange } from './lifecycle.ts'
import { listingMembers } from './listing.ts'
import { subsystemchange, subsystemMembers } from './subsystems.ts'

export const controller = service({
  classname: 'Controller',
  summary: 'Lists, starts, stops and configures the other services.',
  interfaces: ['JConfiguration', 'JLifeTime', 'JMetadata', 'JSubsystems', 'JEvents'],
  config: ControllerConfig,
  members: [...listingMembers, ...lifecycleMembers, configuration, ...subsystemMembers, all],
  hardware(c, change) {
    if (change.type === 'subsystem') c.emit(subsystemchange, [{ subsystem: change.subsystem, active: change.active }])
    else c.emit(statechange, { callsign: change.callsign, state: change.state, reason: change.reason }, change.callsign)
  },
})
