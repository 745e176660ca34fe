import { devicesContract } from './devices.ts'
import { pairingContract } from './pairing.ts'
import { recoveryContract } from './recovery.ts'

/**
 * What BluetoothControl and AccessoryControl must do on every driver. The stage has:
 * - `gateway`, on hci0 alone and with patient timeouts, and `restartGateway(configuration, meanwhile)`
 * - `shortSeconds`, in which a pairing usually gets to its first question
 * - `hasClassicPasskeys`, which virtual controllers lack
 * - `block(blocked)` and `restartStack(signal, device)`
 * - `place(t, spec)`, which brings a device within reach until the test ends, and then unpairs it. The device has the
 *   spec's fields, `key()` for what it shows, `type(key)`, `pair()`, `connect()`, `dropLink()`, `setPowered(on)`,
 *   `setBattery(level)` and `loseKeys()`
 */
export function servicesContract(t, stage) {
  devicesContract(t, stage)
  pairingContract(t, stage)
  recoveryContract(t, stage)
}
