import type { ProcfsContract } from '../../adapters/procfs/procfs.ts'
import { processes } from '../../functions/services/processes/index.ts'
import { wire } from '../lifecycle/wiring.ts'

export const processesWiring = wire(processes, {
  sidecar: 'procfs',
  byDefault: () => ({}),
  open: async (host) => ({ procfs: await host.sidecar<ProcfsContract>(), ownPid: process.pid }),
})
