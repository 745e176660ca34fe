import { rejection } from '../../../adapters/bluetooth/bluez/errors.ts'

export const gattRoot = '/peripheral'
/**
 * As on a real remote, values need an encrypted link. So none is being read when a pairing fails, which matters:
 * bluetoothd 5.66's GATT server crashes five seconds after a link has ended in mid-read.
 */
const readable = 'encrypt-read'

/** Publishes a test peripheral's GATT services on an adapter. Resolves with the carrier's `notify`. */
export async function serveGatt(daemon, adapterPath, peripheral, onRequest) {
  const published = new Map()
  const refusing = (work) => (args) => {
    onRequest()
    try {
      return work(args)
    } catch (error) {
      throw Object.assign(rejection(error.message), { dbusName: 'org.bluez.Error.Failed' })
    }
  }
  const reading = (read) => ({
    in: { options: 'a{sv}' },
    out: { value: 'ay' },
    handler: refusing(({ options }) => Buffer.from(read()).subarray(options.offset ?? 0)),
  })

  async function publish(path, service, uuid, behaviour) {
    const { read, write, notifies, descriptors = {} } = behaviour
    // As on a real device, a bonded client's subscription outlasts the link.
    const entry = { path, configured: false, subscribed: false }
    const follow = (subscribed) => {
      if (subscribed === entry.subscribed) return
      entry.subscribed = subscribed
      behaviour.onSubscription?.(subscribed)
    }
    const configure = (on) => {
      entry.configured = on
      follow(on)
    }
    peripheral.events.on('disconnected', () => follow(false))
    published.set(uuid, { entry, follow })
    const flags = [
      read && readable,
      write && 'write',
      write && !behaviour.alwaysResponds && 'write-without-response',
      notifies && 'notify',
    ]
    await daemon.offer(path, 'GattCharacteristic1', {
      properties: {
        UUID: ['s', uuid],
        Service: ['o', service],
        Flags: ['as', flags.filter(Boolean)],
        Value: ['ay', Buffer.alloc(0)],
      },
      methods: {
        ReadValue: reading(read),
        WriteValue: { in: { value: 'ay', options: 'a{sv}' }, handler: refusing(({ value }) => void write(value)) },
        StartNotify: { handler: () => configure(true) },
        StopNotify: { handler: () => configure(false) },
      },
    })
    for (const [index, [descriptor, value]] of Object.entries(descriptors).entries()) {
      await daemon.offer(`${path}/descriptor${index}`, 'GattDescriptor1', {
        properties: { UUID: ['s', descriptor], Characteristic: ['o', path], Flags: ['as', [readable]] },
        methods: { ReadValue: reading(() => value) },
      })
    }
  }

  for (const [index, [service, characteristics]] of [...peripheral.gattServices].entries()) {
    const path = `${gattRoot}/service${index}`
    await daemon.offer(path, 'GattService1', { properties: { UUID: ['s', service], Primary: ['b', true] } })
    for (const [position, [uuid, behaviour]] of Object.entries(characteristics).entries()) {
      await publish(`${path}/characteristic${position}`, path, uuid, behaviour)
    }
  }
  peripheral.events.on('connected', () => {
    for (const { entry, follow } of published.values()) follow(entry.configured)
  })
  daemon.bus.exportObjectManager(gattRoot)
  await daemon.call(adapterPath, 'GattManager1.RegisterApplication', 'oa{sv}', [gattRoot, {}])

  return (uuid, value) => {
    const entry = published.get(uuid)?.entry
    if (entry?.subscribed) {
      daemon.bus.emitPropertiesChanged(entry.path, 'org.bluez.GattCharacteristic1', { Value: Buffer.from(value) })
    }
  }
}
