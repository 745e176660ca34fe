import { type Static, Type } from '@sinclair/typebox'
import { defaultVoiceUuids } from '../../ports/remote.ts'
import { Enumeration } from '../../rpc/schema.ts'

const Uuid = (fallback: string, description: string) =>
  Type.String({
    pattern: '^((0x)?[0-9a-fA-F]{4}|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})$',
    default: fallback,
    description,
  })

const Milliseconds = (description: string) => Type.Optional(Type.Integer({ minimum: 0, maximum: 60_000, description }))

export const LinuxKey = Type.Integer({ minimum: 1, maximum: 767, description: 'A Linux key code.' })

/** `adpcm` is the older name of `ima-adpcm`. */
export const CodecName = Enumeration(['pcm', 'ima-adpcm', 'adpcm'])

export const RemoteConfig = Type.Object({
  controller: Type.String({
    default: 'BluetoothControl',
    description: 'The service that finds and pairs remotes. `assign` needs it to be active.',
  }),
  keymap: Type.Optional(
    Type.String({
      pattern: '^[^/]*$',
      description: "The name of a JSON file in the data path. Without it, the remote's name is tried.",
    }),
  ),
  keyingest: Type.Boolean({ default: false, description: 'Also sends keys to an input device of the kernel.' }),
  voicekeys: Type.Array(LinuxKey, {
    default: [66, 217, 582, 583],
    description: 'The keys that open the microphone of an RDK remote: F8, Search, Voice Command and Assistant.',
  }),
  serviceuuid: Uuid(defaultVoiceUuids.service, 'The voice service of a Tech4Home or 4MOD remote.'),
  commanduuid: Uuid(defaultVoiceUuids.command, 'Its command characteristic.'),
  datauuid: Uuid(defaultVoiceUuids.data, 'Its data characteristic.'),
  recorder: Enumeration(['off', 'single', 'single_persist', 'sequenced', 'sequenced_persist'], {
    default: 'off',
    description: 'Writes each transmission to a WAV file, for debugging.',
  }),
  audiobuffersize: Milliseconds('The most audio that is gathered for a chunk. Without it, as much as a chunk needs.'),
  firstaudiochunksize: Milliseconds('The audio in the first `audioframe`. Without it, as much as in the others.'),
  audiochunksize: Milliseconds('The audio in each `audioframe`. Without it, audio is sent as it comes.'),
  maxtransmission: Type.Number({
    exclusiveMinimum: 0,
    maximum: 3600,
    default: 120,
    description: 'Seconds after which a transmission is ended.',
  }),
  audioprofile: Type.Object(
    {
      codec: Type.Optional(CodecName),
      samplerate: Type.Integer({
        minimum: 4000,
        maximum: 48_000,
        default: 16_000,
        description: 'The rate of a remote that cannot tell its own. Audio is never resampled.',
      }),
      channels: Type.Integer({ minimum: 1, maximum: 2, default: 1, description: 'For PCM. Remotes are mono.' }),
      resolution: Type.Integer({ minimum: 8, maximum: 32, multipleOf: 8, default: 16, description: 'Bits, for PCM.' }),
    },
    { default: {} },
  ),
})

export type RemoteConfig = Static<typeof RemoteConfig>

/** A keymap file. Thunder's write numbers in decimal, or as text in hexadecimal. */
export const KeymapFile = Type.Array(
  Type.Object({
    code: Type.Union([
      Type.Integer({ minimum: 0, maximum: 0xffffffff }),
      Type.String({ pattern: '^(0[xX][0-9a-fA-F]{1,8}|[0-9]{1,9})$' }),
    ]),
    key: Type.Union([LinuxKey, Type.String({ pattern: '^(0[xX]0*[0-2]?[0-9a-fA-F]{1,2}|[0-6]?[0-9]{1,2})$' })]),
  }),
)
