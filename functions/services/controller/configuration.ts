import type { Caller } from '../../ports/access.ts'
import type { Configuration, Service } from '../../ports/services.ts'
import { Nullable, Opaque } from '../../rpc/schema.ts'
import { configurationWithoutSecrets, withKeptSecrets } from '../../rpc/secrets.ts'
import { property, requireService } from './kit.ts'

export function configurationFor(caller: Caller, { configuration, declaration }: Service): Configuration | undefined {
  if (caller.may('Controller', 'secrets')) return configuration
  return configurationWithoutSecrets(declaration?.config, configuration)
}

export const configuration = property({
  name: 'configuration',
  summary:
    "A service's configuration. A write replaces it, and holds until its entry on disk changes. Reading its secrets takes the `secrets` privilege; a write that leaves one out keeps it, and `null` removes it.",
  index: { name: 'callsign' },
  value: Nullable(Opaque()),
  input: Opaque(),
  errors: {
    UNKNOWN_KEY: 'No such service.',
    GENERAL: 'The service is active.',
    PRIVILIGED_REQUEST: 'The write would change a command, a user or a file.',
    WRITE_ERROR: 'It could not be stored.',
  },
  get: ({ env }, { index, caller }) => configurationFor(caller, requireService(env.services, index)) ?? null,
  set({ env }, value, { index }) {
    const { callsign, declaration, configuration } = requireService(env.services, index)
    return env.services.configure(callsign, withKeptSecrets(declaration?.config, value, configuration))
  },
})
