import { setTimeout as delay } from 'node:timers/promises'
import { registerAgent } from '../../../adapters/bluetooth/bluez/agent.ts'
import { openBus } from '../../../adapters/bluetooth/bluez/bus.ts'
import { Daemon, objectsWith, propertiesAt, variant } from '../../../adapters/bluetooth/bluez/daemon.ts'
import { holdClassicLink } from '../../../adapters/bluetooth/bluez/kernel.ts'
import { Rfcomm } from '../../../adapters/bluetooth/bluez/rfcomm.ts'
import { behaviours as everyBehaviour } from '../../../adapters/bluetooth/peripherals/behaviours.ts'
import { Peripheral } from '../../../adapters/bluetooth/peripherals/peripheral.ts'
import { describePeripheral, looksOf } from '../../../adapters/bluetooth/peripherals/profiles.ts'
import { inTurn } from '../../../adapters/bluetooth/waiting.ts'
import { Inbox, patienceMs, until } from '../../support/waiting.ts'
import { inGuest } from '../daemons.ts'
import { gattRoot, serveGatt } from './gatt-server.ts'

/** The gateway's controller. The others carry peripherals: hci1 a Classic one, hci2 and hci3 LowEnergy ones. */
export const gatewayAdapter = 'hci0'
const gatewayPath = `/org/bluez/${gatewayAdapter}`
const taken = new Map()

/** What the device must claim for a gateway with keyboard and display to meet each style of pairing. */
const capabilities = {
  passkey: 'DisplayOnly',
  display: 'KeyboardOnly',
  compare: 'DisplayYesNo',
  pincode: 'KeyboardDisplay',
}

const manage = (index, ...words) => inGuest(': | timeout 20 btmgmt --index "$@"', index, ...words)
const devicePath = (adapter, address) => `${adapter}/dev_${address.replaceAll(':', '_')}`

/**
 * Runs a test peripheral on a free controller until the test ends, and unpairs it then. `spec` is that of
 * `Simulator.adddevice`, except that the address is the controller's. The newest one is asked about pairings.
 */
export async function hostPeripheral(t, spec, { behaviours = everyBehaviour } = {}) {
  const index = (looksOf(spec).type === 'Classic' ? [1] : [2, 3]).find((each) => !taken.has(each))
  if (index === undefined) throw new Error(`the lab has no free controller for a ${spec.kind}`)
  const host = new Host(index, spec, behaviours)
  taken.set(index, host)
  t.teardown(() => host.close().finally(() => taken.delete(index)))
  await host.attach()
  return host
}

/** Call it before cutting the gateway's links without warning. */
export const letRequestsEnd = () => Promise.all([...taken.values()].map((host) => host.letRequestsEnd()))

class Host {
  /** The keys that the device shows, as text. */
  shown = new Inbox()
  #typed = new Inbox()
  #notify = () => {}
  #inTurn = inTurn()
  #findable = false
  #requests = 0
  #release
  #index
  #path
  #spec
  #behaviours
  #daemon
  #tree
  #agent
  #rfcomm

  constructor(index, spec, behaviours) {
    this.#index = index
    this.#path = `/org/bluez/hci${index}`
    this.#spec = spec
    this.#behaviours = behaviours
  }

  get #classic() {
    return this.#index === 1
  }

  #addressOf(adapter) {
    return propertiesAt(this.#tree, adapter, 'Adapter1').Address
  }

  /** The gateway, as this controller sees it. */
  get #gateway() {
    return devicePath(this.#path, this.#addressOf(gatewayPath))
  }

  get connected() {
    // bluetoothd 5.66 may never signal Connected for a link that it has made itself.
    const { Connected, ServicesResolved } = propertiesAt(this.#tree, this.#gateway, 'Device1') ?? {}
    return Connected === true || ServicesResolved === true
  }

  get mtu() {
    return objectsWith(this.#tree, 'GattCharacteristic1', devicePath(gatewayPath, this.address))[0]?.[1].MTU ?? 23
  }

  /** Registers everything with bluetoothd. Call it again after that has restarted. */
  async attach() {
    this.#daemon?.bus.connection.stream.destroy()
    const bus = openBus()
    this.#tree = await bus.objects('org.bluez', '/')
    this.#daemon = new Daemon(bus, this.#tree.owner)
    this.address = this.#addressOf(this.#path)
    this.peripheral ??= new Peripheral({ ...this.#spec, address: this.address }, this, this.#behaviours)
    const onChange = (path, changed) => {
      if (!path.startsWith(`${this.#path}/`) || !('Connected' in changed) || changed.Connected === linked) return
      linked = changed.Connected
      this.peripheral.events.emit(linked ? 'connected' : 'disconnected')
      if (!linked) this.#letGo()
      if (!this.#classic) this.#beFound().catch(() => {})
    }
    let linked = false
    this.#tree
      .on('changed', (path, _, changed) => onChange(path, changed))
      .on('added', (path, added) => onChange(path, added['org.bluez.Device1'] ?? {}))

    await this.#daemon.set(this.#path, 'Adapter1.Alias', 's', this.#spec.name)
    this.#agent = await registerAgent(this.#daemon, capabilities[this.#spec.pairing] ?? 'NoInputNoOutput', {
      ask: (device, prompt) => this.#answer(device, prompt),
      trusts: (device) => !device.startsWith(`${gatewayPath}/`),
    })
    await this.#agent.setDefault(true)
    await (this.#classic ? this.#attachClassic() : this.#attachLowEnergy())
    await this.setPowered(true)
  }

  async #attachClassic() {
    const { class: looks } = looksOf(this.#spec)
    await manage(this.#index, 'class', (looks >> 8) & 0x1f, looks & 0xfc)
    if (this.#spec.pairing === 'pincode') await manage(this.#index, 'linksec', 'on')
    this.#rfcomm = new Rfcomm(this.#daemon)
    for (const [uuid, accept] of this.peripheral.rfcommServices) {
      await this.#rfcomm.listen(uuid, (stream) => {
        accept(stream)
        return true
      })
    }
  }

  async #attachLowEnergy() {
    this.#notify = await serveGatt(this.#daemon, this.#path, this.peripheral, () => this.#requests++)
    const { services, appearance, name } = describePeripheral(this.peripheral)
    const short = (uuid) => uuid.endsWith('-0000-1000-8000-00805f9b34fb')
    // An advertisement has 31 bytes.
    const advertised = [...services.filter(short).slice(0, 2), ...services.filter((uuid) => !short(uuid)).slice(0, 1)]
    await this.#daemon.offer('/advertisement', 'LEAdvertisement1', {
      methods: { Release: { handler() {} } },
      properties: {
        Type: ['s', 'peripheral'],
        LocalName: ['s', name],
        Appearance: ['q', appearance],
        ServiceUUIDs: ['as', advertised.map((uuid) => (short(uuid) ? uuid.slice(4, 8) : uuid))],
        Discoverable: ['b', true],
      },
    })
  }

  /** One change at a time and none while it is off, or bluetoothd loses count of its few advertisements. */
  #beFound(wanted) {
    return this.#inTurn(async () => {
      if (wanted !== undefined) this.#findable = wanted
      else if (!this.#findable) return
      if (this.#classic) return this.#daemon.set(this.#path, 'Adapter1.Discoverable', 'b', this.#findable)
      await this.#call('LEAdvertisingManager1.UnregisterAdvertisement', 'o', '/advertisement').catch(() => {})
      if (this.#findable && !this.connected)
        await this.#call('LEAdvertisingManager1.RegisterAdvertisement', 'oa{sv}', '/advertisement', {})
    })
  }

  #call(method, signature, ...body) {
    return this.#daemon.call(this.#path, method, signature, body)
  }

  async #answer(device, prompt) {
    if (device.startsWith(`${gatewayPath}/`)) throw new Error('a peripheral does not answer for the gateway')
    if (prompt.key) this.shown.push(prompt.key)
    if (prompt.variant !== 'input') return 'yes'
    return prompt.keyType === 'pincode' ? (this.#spec.secret ?? '0000') : this.#typed.next()
  }

  /** The key that the gateway must be given. */
  async key() {
    if (this.#spec.pairing === 'pincode') return this.#spec.secret ?? '0000'
    await this.shown.next()
    // An attempt that ran out of time may have left its key. bluetoothd's answer comes after the newest one.
    await this.#daemon.call(this.#path, 'Properties.Get', 'ss', ['org.bluez.Adapter1', 'Powered'])
    return this.shown.all.at(-1)
  }

  /** Types the key that the gateway shows. */
  type(key) {
    this.#typed.push(key)
  }

  /** Asks the gateway to pair. Unless it is known from before, it must be discoverable. */
  async pair({ knowsGateway = false } = {}) {
    if (!knowsGateway) await this.#findGateway()
    else if (!this.#tree.get(this.#gateway)) await this.connect()
    await until(() => this.#tree.get(this.#gateway), 'the gateway to be known')
    await this.#daemon.call(this.#gateway, 'Device1.Pair', '', [], patienceMs)
  }

  async #findGateway() {
    await this.#call('Adapter1.SetDiscoveryFilter', 'a{sv}', {
      Transport: variant('s', this.#classic ? 'bredr' : 'le'),
    })
    await this.#call('Adapter1.StartDiscovery')
    await until(() => propertiesAt(this.#tree, this.#gateway, 'Device1'), 'the gateway to be found')
    await this.#call('Adapter1.StopDiscovery')
  }

  /** Connects of its own accord, which only a Classic device can do to a gateway that does not advertise. */
  async connect() {
    this.#letGo()
    this.#release = await holdClassicLink(this.address, this.#addressOf(gatewayPath), AbortSignal.timeout(patienceMs))
  }

  #letGo() {
    this.#release?.()
    this.#release = undefined
  }

  notify(characteristic, value) {
    this.#notify(characteristic, value)
  }

  dial(uuid) {
    return this.#rfcomm.dial(this.#gateway, uuid)
  }

  /** bluetoothd 5.66's GATT server crashes if a link ends while it waits for the answer to a read. */
  async letRequestsEnd() {
    for (let seen, round = 0; this.connected && !this.#classic && seen !== this.#requests && round < 10; round++) {
      seen = this.#requests
      await delay(500)
    }
  }

  async dropLink() {
    await this.#daemon.call(this.#gateway, 'Device1.Disconnect')
  }

  /** bluetoothd gives the kernel one command at a time, for all adapters, and the gateway's pairing is one. */
  async #breakOffPairing() {
    if (this.#classic || !this.connected || propertiesAt(this.#tree, this.#gateway, 'Device1').Paired) return
    const lowEnergyPublic = 1
    await manage(this.#index, 'disconnect', '-t', lowEnergyPublic, this.#addressOf(gatewayPath)).catch((error) => {
      if (this.connected) throw error
    })
  }

  async setPowered(powered) {
    if (!powered) await this.#breakOffPairing()
    if (!powered) await this.letRequestsEnd()
    if (!powered && this.#findable) await this.#beFound(false)
    await this.#daemon.set(this.#path, 'Adapter1.Powered', 'b', powered)
    if (!powered) return
    await this.#daemon.set(this.#path, 'Adapter1.Pairable', 'b', true)
    // A virtual controller may leave a failed pairing open on this side.
    if (!propertiesAt(this.#tree, this.#gateway, 'Device1')?.Paired) await this.#remove(this.#path, this.#gateway)
    await this.#beFound(true)
  }

  /** Removes the keys on both sides, behind the gateway's back, and ends the device's GATT services. */
  async forgetPairing() {
    const onGateway = devicePath(gatewayPath, this.address)
    // Switched off, it cannot be connected again before it is removed.
    await this.setPowered(false)
    await until(() => !propertiesAt(this.#tree, onGateway, 'Device1')?.Connected, 'the link to end')
    await this.#remove(gatewayPath, onGateway)
    await this.#daemon.set(this.#path, 'Adapter1.Powered', 'b', true)
    // bluetoothd 5.66 crashes if a service is withdrawn after a client that had subscribed to it was removed.
    await this.#call('GattManager1.UnregisterApplication', 'o', gattRoot).catch(() => {})
    await this.#remove(this.#path, this.#gateway)
  }

  async #remove(adapter, path) {
    if (this.#tree.get(path)) await this.#daemon.call(adapter, 'Adapter1.RemoveDevice', 'o', [path]).catch(() => {})
  }

  async close() {
    try {
      await this.forgetPairing()
      if (this.#spec.pairing === 'pincode') await manage(this.#index, 'linksec', 'off')
      await this.#rfcomm?.close()
    } finally {
      this.#letGo()
      this.#daemon.bus.connection.stream.destroy()
    }
  }
}
