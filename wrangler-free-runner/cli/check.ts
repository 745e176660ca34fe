import { readServiceConfig } from '../configuration/service-config.ts'
import { loadSettings } from '../configuration/settings.ts'
import { findWiring } from '../wiring/index.ts'

/** `squall check`: what `squall serve` would run with, defaults included. */
export function check(flags: { config?: string; state?: string }): void {
  const { warnings, plugins, mode: _, ...settings } = loadSettings({ ...flags, mode: 'serve' })
  for (const warning of warnings) console.error(`squall: warning: ${warning}`)
  const effective = plugins.map(({ written: _, ...entry }) => {
    const wiring = findWiring(entry.classname)
    return wiring ? { ...entry, configuration: readServiceConfig(wiring.service, entry.configuration) } : entry
  })
  console.log(JSON.stringify({ ...settings, plugins: effective }, null, 2))
}
