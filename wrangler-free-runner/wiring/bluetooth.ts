import { randomUUID } from 'node:crypto'
import type { BluetoothContract } from '../../adapters/bluetooth/contract.ts'
import type { AccessoryRadio, BluetoothEvent } from '../../functions/ports/bluetooth.ts'
import { firmwareSetup } from '../../functions/services/accessory/config.ts'
import { accessoryControl } from '../../functions/services/accessory/index.ts'
import { longestWaitSeconds } from '../../functions/services/bluetooth/config.ts'
import { bluetoothControl } from '../../functions/services/bluetooth/index.ts'
import type { RadioPorts } from '../../functions/services/bluetooth/records.ts'
import { bluetoothStore } from '../../storage/bluetooth.ts'
import { type ServiceHost, wire } from '../lifecycle/wiring.ts'
import { InFlight } from './bluetooth-in-flight.ts'
import { joinBluetooth } from './bluetooth-sidecar.ts'

/** The sidecar times these itself. The deadlines only catch one that has stopped keeping time. */
const longMs = (longestWaitSeconds + 30) * 1000
const deadlinesMs = {
  pair: longMs,
  connect: longMs,
  mocked: longMs,
  ring: longMs,
  startUpdate: longMs,
  unpair: 60_000,
  disconnect: 30_000,
  abortPairing: 30_000,
  answer: 30_000,
}

async function openRadio(
  host: ServiceHost<unknown, BluetoothEvent>,
  resync = async (_: BluetoothContract['calls']) => {},
) {
  const inFlight = new InFlight()
  const radio = await joinBluetooth<BluetoothContract>(host, {
    deadlinesMs,
    resync,
    onEvent(event) {
      inFlight.follow(event)
      host.notify(event)
    },
    onDeath() {
      for (const ending of inFlight.takeEndings()) host.notify(ending)
      host.notify({ kind: 'availability', available: false })
    },
  })
  const sockets = new WeakMap<object, string>()
  const clientOf: RadioPorts['clientOf'] = ({ channel, caller }) => {
    if (!channel) return caller.name
    const id = sockets.get(channel) ?? randomUUID()
    sockets.set(channel, id)
    return id
  }
  return { radio, store: bluetoothStore(host.runtime.database), clientOf }
}

export const bluetoothWiring = wire(bluetoothControl, { sidecar: 'bluetooth', byDefault: () => ({}), open: openRadio })

export const accessoryWiring = wire(accessoryControl, {
  sidecar: 'bluetooth',
  byDefault: () => ({}),
  async open(host) {
    const setup = firmwareSetup(host.config, host.paths)
    const ports = await openRadio(host, (calls) => calls.configureFirmware(setup))
    const mocked = new Proxy({} as AccessoryRadio, {
      get:
        (_, name: keyof AccessoryRadio) =>
        (...args: unknown[]) =>
          ports.radio.mocked(name, args),
    })
    return { ...ports, mocked }
  },
})
