import type { BluetoothStore, Device, Radio, RadioEvent } from '../../ports/bluetooth.ts'
import type { Call, ServiceContext } from '../../rpc/declarations.ts'

/** What BluetoothControl and AccessoryControl share. */
export interface RadioPorts {
  radio: Radio
  store: BluetoothStore
  /** Names a client: a WebSocket, or over HTTP whoever the token names. */
  clientOf(call: Call): string
}

type Context = ServiceContext<RadioPorts>

/** Catches up on what happened before the service was listening. */
export async function reconcile(c: Context): Promise<void> {
  const { radio, store } = c.ports
  const { adapter, paired } = await radio.status()
  c.env.subsystems.set('Bluetooth', adapter !== undefined)
  if (adapter === undefined) return
  const gone = store.records().filter(({ address }) => !paired.some((device) => device.address === address))
  const devices = [...paired, ...gone.map((record) => ({ ...record, adapter, paired: false }))]
  // A full disk must not keep the service from starting. The next change tries again.
  await Promise.allSettled(devices.map((device) => store.reflect(device)))
}

/** The subsystem stays up for as long as one of the services that watch the radio is active. */
export function releaseSubsystem(c: Context): void {
  const watched = c.env.services
    .list()
    .some(({ classname, state }) => /^(Bluetooth|Accessory)Control$/.test(classname) && state === 'Activated')
  if (!watched) c.env.subsystems.set('Bluetooth', false)
}

/**
 * The write that an event about a device waits for, which keeps such events in order. Only news of a pairing or its
 * end is withheld if the write fails.
 */
export function stored(c: Context, event: RadioEvent & { device: Device }): Promise<void> {
  const essential = event.kind === 'device' && (event.change === 'paired' || event.change === 'unpaired')
  return c.ports.store.reflect(event.device).catch((error) => {
    if (essential) throw error
  })
}
