import type { DeviceDescription, DeviceSpec } from '../../../functions/ports/bluetooth-devices.ts'
import type { Peripheral } from './peripheral.ts'

type Looks = Pick<DeviceDescription, 'type' | 'class' | 'appearance'>

const looks: Record<DeviceSpec['kind'], Looks> = {
  remote: { type: 'LowEnergy', appearance: 0x0180 },
  keyboard: { type: 'LowEnergy', appearance: 0x03c1 },
  earbuds: { type: 'Classic', class: 0x240418 },
  phone: { type: 'Classic', class: 0x5a020c },
}
/** PIN codes exist only on Classic. */
const classicKeyboard: Looks = { type: 'Classic', class: 0x000540 }

export function looksOf({ kind, pairing }: DeviceSpec): Looks {
  return kind === 'keyboard' && pairing === 'pincode' ? classicKeyboard : looks[kind]
}

/** What a scan learns of a test device. */
export function describePeripheral({ spec, gattServices, rfcommServices }: Peripheral): DeviceDescription {
  const outside = looksOf(spec)
  const services = outside.type === 'Classic' ? rfcommServices : gattServices
  return { address: spec.address, name: spec.name, ...outside, services: [...services.keys()] }
}
