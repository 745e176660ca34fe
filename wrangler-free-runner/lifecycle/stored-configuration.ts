import { createHash } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { GatewayError, messageOf } from '../../functions/ports/errors.ts'
import type { Configuration } from '../../functions/ports/services.ts'
import { isObject } from '../../functions/rpc/schema.ts'
import { configurationStore } from '../../storage/configurations.ts'
import { readServiceConfig } from '../configuration/service-config.ts'
import type { Runtime } from '../runtime.ts'
import type { ManagedService } from './managed-service.ts'

/** Puts back what was set through the API, unless the service's entry on disk has changed since. */
export function restoreConfiguration({ database, log }: Runtime, service: ManagedService): void {
  const { callsign } = service
  const store = configurationStore(database)
  const stored = store.read(callsign)
  if (!stored) return
  if (stored.entryHash === hashEntry(service)) {
    service.configuration = stored.configuration
    log.write('Startup', `${callsign} uses the stored configuration that was set through the API`)
  } else {
    log.write('Startup', `${callsign} uses its configuration on disk, which changed after one was set through the API`)
    store.remove(callsign).catch((error) => log.write('Error', messageOf(error)))
  }
}

export async function replaceConfiguration(
  { database }: Runtime,
  service: ManagedService,
  wanted: Configuration,
): Promise<void> {
  const { callsign, state, declaration } = service
  if (state === 'Activated' || state === 'Activation' || state === 'Deactivation') {
    throw new GatewayError('GENERAL', `${callsign} is active: deactivate it before changing its configuration`)
  }
  const configuration = withFixedKeys(service, wanted)
  if (declaration) readServiceConfig(declaration, configuration)
  await configurationStore(database).save(callsign, { entryHash: hashEntry(service), configuration })
  service.configuration = configuration
}

/** No API call may change what runs, as whom, or which file is used. Such keys keep their value on disk. */
function withFixedKeys({ callsign, declaration, entry }: ManagedService, wanted: Configuration): Configuration {
  const result = { ...wanted }
  for (const key of ['root', ...(declaration?.fixedKeys ?? [])]) {
    const onDisk = entry.configuration?.[key]
    if (key in wanted && !isDeepStrictEqual(wanted[key], onDisk)) {
      throw new GatewayError(
        'PRIVILIGED_REQUEST',
        `"${key}" of ${callsign} can only be changed in the configuration file`,
      )
    }
    if (onDisk !== undefined) result[key] = onDisk
  }
  return result
}

/** Of what the user wrote, so that neither new defaults in a release nor the order of keys changes it. */
function hashEntry({ entry }: ManagedService): string {
  const sorted = (_: string, value: unknown) =>
    isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value
  return createHash('sha256').update(JSON.stringify(entry.written, sorted)).digest('hex')
}
