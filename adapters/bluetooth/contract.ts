import type { BluetoothEvent, Radio } from '../../functions/ports/bluetooth.ts'
import type { RadioSetup } from './core/radio.ts'

export interface BluetoothContract {
  calls: Radio & {
    configure(setup: RadioSetup): Promise<void>
    /** Makes a call on the mocked bridge. */
    mocked(name: keyof Radio, args: unknown[]): Promise<unknown>
  }
  event: BluetoothEvent
}
