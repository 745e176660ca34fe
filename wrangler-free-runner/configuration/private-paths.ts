import type { Settings } from './settings.ts'

/** What belongs to the gateway alone: no container shows it, and no call deletes it. */
export function privatePaths({ state, files, plugins, security }: Settings): string[] {
  return [
    state,
    ...files,
    ...(security.tls ? [security.tls.key] : []),
    ...plugins.flatMap(({ root }) => root.keyfile ?? []),
  ]
}
