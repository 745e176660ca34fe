import { type SchemaOptions, Type } from '@sinclair/typebox'
import { categories } from '../../ports/bluetooth.ts'
import { Enumeration } from '../../rpc/schema.ts'

/** One of spec 001's numbered enumerations, as a result or in an event. */
export function Numbered<const Values extends Record<string, number>>(values: Values, options?: SchemaOptions) {
  const description = Object.entries(values).map(([name, value]) => `${value} ${name}`)
  const literals = Object.values(values).map((value) => Type.Literal(value))
  return Type.Unsafe<Values[keyof Values]>(Type.Union(literals, { description: description.join(', '), ...options }))
}

/** A numbered enumeration as a parameter, which may also be given by name. */
export function NumberOrName<const Values extends Record<string, number>>(values: Values) {
  return Type.Union([Numbered(values), Enumeration(Object.keys(values) as (keyof Values & string)[])])
}

/** A name with its prefix, as the spec writes it, or without. `bare` reads both. */
function Prefixed<const Prefix extends string, const Name extends string>(prefix: Prefix, names: readonly Name[]) {
  return Enumeration([...names.map((name) => `${prefix}.${name}` as const), ...names])
}

type Bare<Name> = Name extends `accessory.${string}.${infer Rest}` ? Rest : Name

export function bare<Name extends string>(name: Name): Bare<Name> {
  return name.slice(name.lastIndexOf('.') + 1) as Bare<Name>
}

// biome-ignore format: a table
const protocols = [
  'BLUETOOTH', 'AMA', 'ZIGBEE_MESH', 'BLE_MESH', 'HALO', 'SECURE_STREAMS', 'MATTER', 'WIFI', 'MOCKED', 'UNKNOWN',
] as const
export const Protocol = Prefixed('accessory.protocol', protocols)
export const Category = Prefixed('accessory.category', [...categories, 'ANY'])

export const ListType = Prefixed('accessory.list', ['PAIRED', 'CONNECTED', 'DISCOVERED'])

export const alexaIcons = { MIC: 1, ALEXA: 2, ALEXAMIC: 3 } as const

/** Of discovery and of autopair. */
export const runStates = { UNKNOWN: 0, STARTED: 1, STOPPED: 2, ABORTED: 3 } as const

export const pairingStates = {
  UNKNOWN: 0,
  PAIRED: 1,
  UNPAIRED: 2,
  PAIRING: 3,
  UNPAIRING: 4,
  PAIRING_ABORTED: 5,
  UNPAIRING_ABORTED: 6,
} as const

export const connectionStates = {
  UNKNOWN: 0,
  CONNECTED: 1,
  DISCONNECTED: 2,
  CONNECTING: 3,
  DISCONNECTING: 4,
  CONNECTION_ABORTED: 5,
  DISCONNECTION_ABORTED: 6,
} as const

export const Identity = Type.String({ description: 'As discovery or a list gave it, in any letter case.' })
export const Identified = Type.Object({ accessoryIdentity: Identity })

export const BasicInfo = Type.Object({
  identity: Type.String({ description: 'The Bluetooth address, or `mocked:` and an address.' }),
  name: Type.String(),
  protocol: Enumeration(['accessory.protocol.BLUETOOTH', 'accessory.protocol.MOCKED']),
  category: Enumeration(categories.map((name) => `accessory.category.${name}` as const)),
})

export const ExtraInfo = Type.Partial(
  Type.Object({
    serial: Type.String(),
    version: Type.String({ description: 'Of the firmware.' }),
    vendorId: Type.Integer(),
    productId: Type.Integer(),
    batteryLevel: Type.Integer({ minimum: 0, maximum: 100 }),
    pairingState: Numbered(pairingStates),
    connectionState: Numbered(connectionStates),
    address: Type.String(),
    capabilities: Type.Array(Type.String(), { description: 'What its services offer, such as BATTERY or VOICE.' }),
    manufacturer: Type.String(),
    model: Type.String(),
  }),
)
