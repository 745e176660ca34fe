import { basename } from 'node:path'
import { type Static, Type } from '@sinclair/typebox'
import { type Configuration, type StartMode, startModes } from '../../functions/ports/services.ts'
import { Enumeration, Opaque } from '../../functions/rpc/schema.ts'
import type { Wiring } from '../lifecycle/wiring.ts'
import { findWiring } from '../wiring/index.ts'
import { readServiceConfig, readWithDefaults } from './service-config.ts'
import type { Source } from './source.ts'

const Entry = Type.Object({
  callsign: Type.Optional(Type.String()),
  classname: Type.Optional(Type.String()),
  locator: Type.String({ default: '' }),
  startmode: Type.Optional(Enumeration(startModes)),
  autostart: Type.Optional(Type.Boolean()),
  resumed: Type.Boolean({ default: false }),
  startuporder: Type.Optional(Type.Integer({ minimum: 0 })),
  precondition: Type.Array(Type.String(), { default: [] }),
  termination: Type.Array(Type.String(), { default: [] }),
  persistentpathpostfix: Type.String({ default: '' }),
  volatilepathpostfix: Type.String({ default: '' }),
  configuration: Type.Optional(Opaque()),
})

/** One service in the configuration, with every default filled in but those of its own `configuration`. */
export interface PluginEntry extends Omit<Static<typeof Entry>, 'autostart'> {
  callsign: string
  classname: string
  startmode: StartMode
  startuporder: number
  /** The entry as it stands on disk. Null for a built-in service that is not named there. */
  written: unknown
}

const defaultStartupOrder = 50

/** A callsign goes into designators, scopes, routes and folder names. A last part of digits would read as a version. */
const callsignPattern = /^(?!(.*\.)?\d+$)[\p{L}\p{N}_-]+(\.[\p{L}\p{N}_-]+)*$/u

/** `ownFile`: the entry has a file to itself, whose name stands in for a missing callsign, as in Thunder. */
export function readPluginEntry(source: Source, ownFile: boolean): PluginEntry {
  const written = source.value
  const given = source.locate(() => readWithDefaults(Entry, written, 'plugin')) as Static<typeof Entry>
  const callsign = given.callsign ?? (ownFile ? basename(source.file).replace(/\.json$/i, '') : given.classname)
  if (callsign === undefined) throw source.error('a plugin needs a "callsign"')
  if (!callsignPattern.test(callsign)) {
    throw source
      .at('callsign')
      .error(
        `the callsign "${callsign}" must be letters, digits, "_" and "-" joined by dots, and not end in a number after a dot`,
      )
  }
  const classname = given.classname ?? callsign
  if ((classname === 'Controller') !== (callsign === 'Controller'))
    throw source.error('there is one Controller, with the callsign Controller')

  const wiring = findWiring(classname)
  const entry = complete(given, { callsign, classname, written }, wiring)
  if (wiring) {
    const beside = optionsBesideConfiguration(given, wiring)
    if (Object.keys(beside).length > 0) entry.configuration = { ...beside, ...given.configuration }
    source.at('configuration').locate(() => readServiceConfig(wiring.service, entry.configuration))
  }
  return entry
}

/** The entry of a built-in service that the configuration does not name. */
export function defaultEntry(wiring: Wiring, configuration: Configuration): PluginEntry {
  const { classname } = wiring.service
  const given = { startmode: 'Activated', ...(Object.keys(configuration).length > 0 && { configuration }) }
  return complete(
    readWithDefaults(Entry, given, 'plugin') as Static<typeof Entry>,
    { callsign: classname, classname, written: null },
    wiring,
  )
}

function complete(
  given: Static<typeof Entry>,
  names: Pick<PluginEntry, 'callsign' | 'classname' | 'written'>,
  wiring: Wiring | undefined,
): PluginEntry {
  const isController = names.classname === 'Controller'
  return {
    ...names,
    locator: given.locator,
    startmode: isController ? 'Activated' : (given.startmode ?? (given.autostart ? 'Activated' : 'Deactivated')),
    resumed: given.resumed,
    startuporder: (isController ? undefined : given.startuporder) ?? wiring?.startupOrder ?? defaultStartupOrder,
    precondition: given.precondition,
    termination: given.termination,
    persistentpathpostfix: given.persistentpathpostfix,
    volatilepathpostfix: given.volatilepathpostfix,
    configuration: given.configuration,
  }
}

/** Specs 019 and 023 list a service's options in the entry itself. */
function optionsBesideConfiguration(given: object, { service }: Wiring): Configuration {
  const options: object = service.config?.properties ?? {}
  return Object.fromEntries(
    Object.entries(given).filter(([key]) => Object.hasOwn(options, key) && !(key in Entry.properties)),
  )
}
