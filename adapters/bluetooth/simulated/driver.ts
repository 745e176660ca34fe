import { EventEmitter } from 'node:events'
import type { Duplex } from 'node:stream'
import {
  type AdapterInfo,
  type DeviceDescription,
  type IoCapability,
  type Transport,
  transportOf,
} from '../../../functions/ports/bluetooth-devices.ts'
import { GatewayError } from '../../../functions/ports/errors.ts'
import {
  type BluetoothDriver,
  type DeviceState,
  type DriverEvents,
  type Exposure,
  type Gatt,
  hidden,
  type PairingAgent,
} from '../driver.ts'
import { battery } from '../peripherals/basics.ts'
import { describePeripheral } from '../peripherals/profiles.ts'
import { untilTrue } from '../waiting.ts'
import type { Air, SimulatedDevice } from './device.ts'
import { shakeHands } from './handshake.ts'
import { SimulatedLink } from './link.ts'

const advertisingMs = 100
/** The company id is the one that the Bluetooth SIG keeps for tests. */
const adapter = { id: 0, interface: 'hci0', address: '02:00:00:00:B1:00', version: 11, manufacturer: 0xffff }

/** The gateway's radio in the simulator. `SimulatedWorld` puts devices within its reach. */
export class SimulatedDriver implements BluetoothDriver, Air {
  readonly events = new EventEmitter<DriverEvents>().setMaxListeners(0)
  readonly nearby = new Map<string, SimulatedDevice>()
  readonly transports = ['Classic', 'LowEnergy'] as const
  fault: string | undefined
  readonly #arrivals = new EventEmitter<{ change: [] }>().setMaxListeners(0)
  readonly #known = new Map<string, DeviceState>()
  readonly #services = new Map<string, (stream: Duplex, address: string) => void>()
  #agent: PairingAgent = () => Promise.reject(new GatewayError('UNAVAILABLE', 'the radio is not open'))
  #exposure = hidden
  #scanning: NodeJS.Timeout | undefined

  get adapter(): string | undefined {
    return this.fault ? undefined : adapter.address
  }

  /** The devices whose keys the radio holds. */
  bonds(): DeviceDescription[] {
    return [...this.#known.values()].filter(({ paired }) => paired)
  }

  restoreBonds(bonds: readonly DeviceDescription[]): void {
    for (const bond of bonds)
      this.#known.set(bond.address, { ...bond, paired: true, connected: false, resolved: false })
  }

  setFault(fault: string | undefined): void {
    if (fault) {
      for (const device of this.nearby.values()) device.link?.close(undefined)
      clearInterval(this.#scanning)
      this.#exposure = hidden
    }
    this.fault = fault
    this.events.emit('availability')
    this.#arrivals.emit('change')
  }

  async open(adapters: readonly string[], agent: PairingAgent): Promise<void> {
    this.#agent = agent
    const named = adapters.length === 0 || adapters.includes(adapter.interface) || adapters.includes(adapter.address)
    this.setFault(named ? undefined : `the simulator has only ${adapter.interface}: name it in "adapters"`)
  }

  async close(): Promise<void> {
    clearInterval(this.#scanning)
    for (const device of this.nearby.values()) device.link?.close('TerminatedByHost')
  }

  async adapters(): Promise<AdapterInfo[]> {
    return [{ ...adapter, name: 'squall (simulated)', shortname: 'squall' }]
  }

  devices(): DeviceState[] {
    return this.fault ? [] : [...this.#known.values()]
  }

  device(address: string): DeviceState | undefined {
    return this.fault ? undefined : this.#known.get(address)
  }

  async discover(transports: readonly Transport[]): Promise<void> {
    clearInterval(this.#scanning)
    if (transports.length === 0) return
    this.#checkRadio()
    const listen = () => {
      for (const device of this.nearby.values()) {
        if (!device.powered || device.link) continue
        if (!transports.includes(transportOf(describePeripheral(device.peripheral).type))) continue
        this.#meet(device)
        this.events.emit('seen', device.address)
      }
    }
    this.#scanning = setTimeout(() => {
      this.#scanning = setInterval(listen, advertisingMs)
      listen()
    })
  }

  async expose(exposure: Exposure): Promise<void> {
    this.#checkRadio()
    this.#exposure = exposure
  }

  async pair(address: string, capability: IoCapability, signal: AbortSignal): Promise<void> {
    await this.#bond(await this.#reach(address, signal), capability, false, signal)
  }

  async connect(address: string, signal: AbortSignal): Promise<void> {
    this.#link(await this.#reach(address, signal))
  }

  async disconnect(address: string): Promise<void> {
    this.#state(address)
    this.nearby.get(address)?.link?.close('TerminatedByHost')
  }

  async remove(address: string): Promise<void> {
    const { paired } = this.#state(address)
    this.nearby.get(address)?.link?.close('TerminatedByHost')
    this.#known.delete(address)
    if (paired) this.events.emit('unpaired', address)
  }

  async gatt(address: string): Promise<Gatt> {
    this.#state(address)
    const link = this.nearby.get(address)?.link
    if (!link) throw new GatewayError('CONNECTION_CLOSED', `${address} is not connected`)
    return link.gatt
  }

  /** From the gateway, given an address; towards it, given a device. */
  async dial(party: string | SimulatedDevice, uuid: string): Promise<Duplex> {
    const outgoing = typeof party === 'string'
    const address = outgoing ? party : party.address
    const { paired, services } = this.#state(address)
    const device = this.nearby.get(address)
    const accept = outgoing ? device?.peripheral.rfcommServices.get(uuid) : this.#services.get(uuid)
    if (!paired) throw new GatewayError('ILLEGAL_STATE', `${address} is not paired`)
    if (!accept && !(outgoing && services.includes(uuid))) {
      throw new GatewayError('NOT_SUPPORTED', `${outgoing ? address : 'the gateway'} has no service ${uuid}`)
    }
    if (!device?.powered || !accept) throw new GatewayError('TIMEDOUT', `${address} is out of reach`)
    const [near, far] = this.#link(device).openChannel(uuid, outgoing)
    accept(far, address)
    return near
  }

  async listen(uuid: string, accept: (stream: Duplex, address: string) => void): Promise<() => void> {
    if (this.#services.has(uuid)) throw new GatewayError('DUPLICATE_KEY', `the service ${uuid} is offered already`)
    this.#services.set(uuid, accept)
    return () => void (this.#services.get(uuid) === accept && this.#services.delete(uuid))
  }

  changed(device: SimulatedDevice): void {
    this.#arrivals.emit('change')
    const state = this.#known.get(device.address)
    if (state?.type !== 'Classic' || !device.link) return
    state.battery = device.peripheral.controls(battery)?.level
    this.events.emit('changed', device.address)
  }

  /** The device asks to pair. */
  async acceptPairing(device: SimulatedDevice): Promise<void> {
    this.#checkRadio()
    if (!this.#exposure.pairable) throw new GatewayError('ILLEGAL_STATE', 'the gateway is not pairable')
    this.#meet(device)
    const link = this.#link(device)
    const dropped = new AbortController()
    const drop = () => dropped.abort(new GatewayError('GENERAL', 'the gateway ended the pairing'))
    device.peripheral.events.once('disconnected', drop)
    try {
      await this.#bond(device, 'KeyboardDisplay', true, dropped.signal)
    } catch (error) {
      link.close('AuthenticationFailure')
      throw error
    } finally {
      device.peripheral.events.off('disconnected', drop)
    }
  }

  /** The device connects of its own accord. */
  acceptConnection(device: SimulatedDevice): void {
    if (!this.#state(device.address).paired) throw new GatewayError('ILLEGAL_STATE', `${device.address} is not paired`)
    this.#link(device)
  }

  #checkRadio(): void {
    if (this.fault) throw new GatewayError('UNAVAILABLE', this.fault)
  }

  #state(address: string): DeviceState {
    this.#checkRadio()
    const state = this.#known.get(address)
    if (!state) throw new GatewayError('UNKNOWN_KEY', `${address} is not known`)
    return state
  }

  #meet({ address, peripheral }: SimulatedDevice): DeviceState {
    const state = this.#known.get(address) ?? { paired: false, connected: false, resolved: false }
    this.#known.set(address, Object.assign(state, describePeripheral(peripheral)))
    return this.#state(address)
  }

  async #reach(address: string, signal: AbortSignal): Promise<SimulatedDevice> {
    this.#state(address)
    await untilTrue(this.#arrivals, ['change'], () => this.fault || this.nearby.get(address)?.powered, signal)
    this.#state(address)
    const device = this.nearby.get(address)
    if (!device) throw new GatewayError('TIMEDOUT', `${address} went out of reach`)
    return device
  }

  async #bond(device: SimulatedDevice, capability: IoCapability, incoming: boolean, cancelled: AbortSignal) {
    const signal = AbortSignal.any([device.presence, cancelled])
    await shakeHands({ spec: device.peripheral.spec, incoming, capability, agent: this.#agent, signal })
    this.#meet(device).paired = true
    this.events.emit('paired', device.address)
  }

  #link(device: SimulatedDevice): SimulatedLink {
    if (device.link) return device.link
    const { address, peripheral } = device
    const state = Object.assign(this.#meet(device), { connected: true, resolved: true })
    const link = new SimulatedLink(peripheral, (reason) => {
      device.link = undefined
      Object.assign(state, { connected: false, resolved: false })
      this.events.emit('disconnected', address, reason)
    })
    device.link = link
    peripheral.events.emit('connected')
    this.events.emit('connected', address)
    if (device.link) this.events.emit('resolved', address)
    this.changed(device)
    return link
  }
}
