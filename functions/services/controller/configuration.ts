import { Nullable, Opaque } from '../../rpc/schema.ts'
import { property, requireService } from './kit.ts'

export const configuration = property({
  name: 'configuration',
  summary: "A service's configuration. A write replaces it, and holds until its entry on disk changes.",
  index: { name: 'callsign' },
  value: Nullable(Opaque()),
  input: Opaque(),
  errors: {
    UNKNOWN_KEY: 'No such service.',
    GENERAL: 'The service is active.',
    PRIVILIGED_REQUEST: 'The write would change a command, a user or a file.',
    WRITE_ERROR: 'It could not be stored.',
  },
  get: ({ env }, { index }) => requireService(env.services, index).configuration ?? null,
  set: ({ env }, value, { index }) => env.services.configure(requireService(env.services, index).callsign, value),
})
