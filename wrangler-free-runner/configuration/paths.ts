import { join } from 'node:path'
import type { ServicePaths } from '../../functions/ports/services.ts'
import type { PluginEntry } from './plugin-entry.ts'
import type { Settings } from './settings.ts'

export function pathsFor(settings: Settings, entry: PluginEntry): ServicePaths {
  return {
    datapath: join(settings.datapath, entry.classname, '/'),
    persistentpath: join(settings.persistentpath, entry.persistentpathpostfix || entry.callsign, '/'),
    volatilepath: join(settings.volatilepath, entry.volatilepathpostfix || entry.callsign, '/'),
    systempath: join(settings.systempath, '/'),
    proxystubpath: join(settings.proxystubpath, '/'),
    postmortempath: join(settings.postmortempath, '/'),
  }
}
