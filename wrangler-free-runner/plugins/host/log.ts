import { ModuleLog } from '../../../adapters/messages/module-log.ts'

/** The host's own few lines go to standard error. What its plugins write goes to their gateways. */
export const hostLog = new ModuleLog('Host', '', {
  emit: ({ category }, text) => console.error(`[${category}]: ${text.replace(/\p{Cc}/gu, ' ')}`),
  announce() {},
})
