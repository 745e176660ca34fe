import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import type { About } from '../../functions/ports/bindings.ts'
import { codeOf } from '../../functions/ports/errors.ts'
import { findWiring, wirings } from '../wiring/index.ts'
import { defaultEntry, type PluginEntry, readPluginEntry } from './plugin-entry.ts'
import { Source } from './source.ts'

interface PluginSources {
  mode: About['mode']
  /** The main file, and how many entries its `plugins` has. */
  source: Source | undefined
  inline: number
  /** What its `configs` names. */
  folder: string | undefined
  warnings: string[]
}

/** The entries of the main file and of the folder, after the built-in services that neither names. */
export function readPlugins({ mode, source, inline, folder, warnings }: PluginSources): PluginEntry[] {
  const sources = source ? Array.from({ length: inline }, (_, position) => source.at('plugins', position)) : []
  if (source && folder) sources.push(...filesIn(folder, source).map((file) => Source.read(file)))

  const seen = new Map<string, Source>()
  const named = sources.map((each, position) => {
    const entry = readPluginEntry(each, position >= inline)
    const first = seen.get(entry.callsign)
    if (first) throw each.error(`duplicate callsign ${entry.callsign}: it is also at ${first.place}`)
    seen.set(entry.callsign, each)
    if (!findWiring(entry.classname))
      warnings.push(`${each.place}: there is no class ${entry.classname}, so ${entry.callsign} is Unavailable`)
    return entry
  })

  const unnamed = wirings.flatMap((wiring) => {
    const configuration = wiring.byDefault?.(mode)
    const taken = seen.has(wiring.service.classname) || named.some(({ classname }) => findWiring(classname) === wiring)
    return configuration && !taken ? [defaultEntry(wiring, configuration)] : []
  })
  return [...unnamed, ...named]
}

function filesIn(folder: string, main: Source): string[] {
  try {
    // Editors and macOS leave hidden files that end in .json too.
    const names = readdirSync(folder).filter((name) => /^[^.].*\.json$/i.test(name))
    return names.sort().map((name) => join(folder, name))
  } catch (error) {
    throw main.at('configs').error(`the folder ${folder} cannot be read (${codeOf(error)})`)
  }
}
