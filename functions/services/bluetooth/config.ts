import { type Static, Type } from '@sinclair/typebox'
import { defaultRadioSettings as defaults, type RadioSettings } from '../../ports/bluetooth.ts'

/** The most that a pairing or a connection may be given. */
export const longestWaitSeconds = 600

const wait = (defaultMs: number, description: string) =>
  Type.Number({ exclusiveMinimum: 0, maximum: longestWaitSeconds, default: defaultMs / 1000, description })

export const BluetoothConfig = Type.Object({
  adapters: Type.Array(Type.String({ pattern: '^(hci\\d+|[0-9A-Fa-f]{2}(:[0-9A-Fa-f]{2}){5})$' }), {
    default: [],
    description: 'The adapters that may be used, by name (hci0) or address, the preferred one first. Empty allows all.',
  }),
  interface: Type.Optional(
    Type.Integer({
      minimum: 0,
      description: "Thunder's way to name one adapter, by its number. `adapters` comes first.",
    }),
  ),
  expiry: Type.Number({
    exclusiveMinimum: 0,
    maximum: 86_400,
    default: defaults.expiryMs / 1000,
    description: 'Seconds after which a device that is not paired, and was not heard again, is forgotten.',
  }),
  maxdevices: Type.Integer({
    minimum: 1,
    maximum: 4096,
    default: defaults.maxSeen,
    description: 'How many devices that are not paired are remembered. The one heard longest ago gives way.',
  }),
  pairingtimeout: wait(defaults.pairingTimeoutMs, 'Seconds that a pairing may take, unless the call says otherwise.'),
  connecttimeout: wait(defaults.connectTimeoutMs, 'Seconds that a connection attempt may take.'),
})
export type BluetoothConfig = Static<typeof BluetoothConfig>

export function radioSettings(config: BluetoothConfig): RadioSettings {
  const named =
    config.adapters.length > 0 || config.interface === undefined ? config.adapters : [`hci${config.interface}`]
  return {
    adapters: named.map((name) => (name.startsWith('hci') ? name : name.toUpperCase())),
    expiryMs: config.expiry * 1000,
    maxSeen: config.maxdevices,
    pairingTimeoutMs: config.pairingtimeout * 1000,
    connectTimeoutMs: config.connecttimeout * 1000,
  }
}
