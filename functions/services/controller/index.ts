import { all } from './all.ts'
import { cloneMembers } from './clones.ts'
import { ControllerConfig } from './config.ts'
import { configuration } from './configuration.ts'
import { diagnosticMembers } from './diagnostics.ts'
import { discoveryMembers } from './discovery.ts'
import { service } from './kit.ts'
import { lifecycleMembers, statechange } from './lifecycle.ts'
import { listingMembers } from './listing.ts'
import { metrics } from './metrics.ts'
import { subsystemchange, subsystemMembers } from './subsystems.ts'
import { statecontrolstatechange, suspensionMembers } from './suspension.ts'
import { systemMembers } from './system.ts'

export const controller = service({
  classname: 'Controller',
  summary: 'Lists, starts, stops and configures the other services.',
  interfaces: ['JConfiguration', 'JDiscovery', 'JSystem', 'JLifeTime', 'JMetadata', 'JSubsystems', 'JEvents'],
  config: ControllerConfig,
  fixedKeys: ['rebootcommand', 'probe'],
  members: [
    ...listingMembers,
    ...lifecycleMembers,
    ...suspensionMembers,
    ...cloneMembers,
    ...systemMembers,
    ...discoveryMembers,
    ...diagnosticMembers,
    configuration,
    ...subsystemMembers,
    all,
  ],
  metrics,
  hardware(c, change) {
    if (change.type === 'subsystem') c.emit(subsystemchange, [{ subsystem: change.subsystem, active: change.active }])
    else if (change.type === 'control')
      c.emit(statecontrolstatechange, { callsign: change.callsign, state: change.state }, change.callsign)
    else c.emit(statechange, { callsign: change.callsign, state: change.state, reason: change.reason }, change.callsign)
  },
})
