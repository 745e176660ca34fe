import { configurationWithoutSecrets } from '../../functions/rpc/secrets.ts'
import { readServiceConfig } from '../configuration/service-config.ts'
import { loadSettings } from '../configuration/settings.ts'
import { loadCredentials } from '../server/certificates.ts'
import { findWiring } from '../wiring/index.ts'

/** `squall check`: what `squall serve` would run with, defaults included. */
export function check(flags: { config?: string; state?: string; secrets?: boolean }): void {
  const { warnings, plugins, mode: _, ...settings } = loadSettings({ ...flags, mode: 'serve' })
  for (const warning of warnings) console.error(`squall: warning: ${warning}`)
  if (settings.security.tls) loadCredentials(settings.security.tls)
  // This output gets pasted into bug reports.
  const masked = <Value>(schema: unknown, value: Value) =>
    flags.secrets ? value : configurationWithoutSecrets(schema, value, '(secret)')
  const effective = plugins.map(({ written: _, ...entry }) => {
    const wiring = findWiring(entry.classname)
    const configuration = wiring ? readServiceConfig(wiring.service, entry.configuration) : entry.configuration
    return { ...entry, configuration: masked(wiring?.service.config, configuration) }
  })
  console.log(JSON.stringify({ ...masked(undefined, settings), plugins: effective }, null, 2))
}
