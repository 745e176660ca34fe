import { EventEmitter } from 'node:events'
import type { Duplex } from 'node:stream'
import type { AdapterInfo, IoCapability, Transport } from '../../../functions/ports/bluetooth-devices.ts'
import { GatewayError, messageOf } from '../../../functions/ports/errors.ts'
import type { Log } from '../../../functions/ports/messages.ts'
import {
  type BluetoothDriver,
  type DeviceState,
  type DriverEvents,
  type Exposure,
  type Gatt,
  hidden,
  type PairingAgent,
} from '../driver.ts'
import { inTurn } from '../waiting.ts'
import { adapterId } from './adapter.ts'
import { allowedAdapters, Finder, type Running } from './finder.ts'
import { readControllerInfo } from './kernel.ts'
import { connect, disconnect, pair, remove } from './operations.ts'
import { Session } from './session.ts'

interface Service {
  accept(stream: Duplex, address: string): void
  withdraw?: () => Promise<void>
}

/** What has only just appeared may need a moment. After these pauses the driver waits for news. */
const retryPausesMs = [200, 1000, 5000]

/** The radio as BlueZ has it. It outlives the bus, the daemon and the adapter, and takes each up again. */
export class BluezDriver implements BluetoothDriver {
  readonly events = new EventEmitter<DriverEvents>().setMaxListeners(0)
  fault: string | undefined = 'the adapter is still being looked for'
  readonly #log: Log
  readonly #inTurn = inTurn()
  readonly #services = new Map<string, Service>()
  readonly #finder = new Finder({
    onChance: () => void this.#review(),
    onLoss: (fault) => this.#lose(fault),
    onObject: (path, changed) => this.#update(path, changed),
  })
  #wanted: { names: readonly string[]; agent: PairingAgent } | undefined
  #active: (Running & { session: Session }) | undefined
  #retry: NodeJS.Timeout | undefined

  constructor(log: Log) {
    this.#log = log
  }

  get adapter(): string | undefined {
    return this.#active?.session.address
  }

  get transports(): readonly Transport[] {
    return this.#active?.session.transports ?? []
  }

  async open(names: readonly string[], agent: PairingAgent): Promise<void> {
    this.#wanted = { names, agent }
    if (this.#active && !this.#stillUsable()) {
      await this.#standDown()
      this.#lose('the adapter is being changed')
    }
    await this.#review()
  }

  async close(): Promise<void> {
    this.#wanted = undefined
    clearTimeout(this.#retry)
    await this.#standDown()
    const active = this.#active
    this.#active = undefined
    this.fault = 'the radio is closed'
    // The links outlast the gateway, so their end must not be reported.
    this.events.removeAllListeners()
    await active?.session.close(this.fault)
    this.#finder.close()
  }

  async adapters(): Promise<AdapterInfo[]> {
    const { tree, session } = this.#require()
    const inUseFirst = ([path]: [string, unknown]) => (path === session.path ? 0 : 1)
    return allowedAdapters(tree, this.#wanted?.names ?? [])
      .sort((a, b) => inUseFirst(a) - inUseFirst(b))
      .map(([path, { Address, Alias, Version, Manufacturer }]) => {
        const id = adapterId(path)
        const { version = Version ?? 0, manufacturer = Manufacturer, shortname } = readControllerInfo(id) ?? {}
        return { id, interface: `hci${id}`, address: Address, version, manufacturer, name: Alias, shortname }
      })
  }

  devices(): DeviceState[] {
    return this.#active?.session.devices.list() ?? []
  }

  device(address: string): DeviceState | undefined {
    return this.#active?.session.devices.get(address)
  }

  async discover(transports: readonly Transport[]): Promise<void> {
    const { adapter, devices, transports: present } = this.#session
    const possible = transports.filter((transport) => present.includes(transport))
    if (possible.length === 0 && transports.length > 0) {
      throw new GatewayError('GENERAL', `the adapter has no ${transports[0]} radio`)
    }
    const joining = devices.scanning.length > 0 && possible.length > 0
    devices.scanning = possible
    await adapter.discover(possible)
    // A Classic device answers an inquiry only every ten seconds, so who joins one is told what it has heard.
    if (joining) setImmediate(() => devices.inRange().map(({ address }) => this.events.emit('seen', address)))
  }

  async expose(exposure: Exposure): Promise<void> {
    await this.#session.adapter.expose(exposure)
  }

  async pair(address: string, capability: IoCapability, signal: AbortSignal): Promise<void> {
    await pair(this.#session, address, capability, signal)
  }

  async connect(address: string, signal: AbortSignal): Promise<void> {
    await connect(this.#session, address, signal)
  }

  async disconnect(address: string): Promise<void> {
    await disconnect(this.#session, address)
  }

  async remove(address: string): Promise<void> {
    await remove(this.#session, address)
  }

  async gatt(address: string): Promise<Gatt> {
    return this.#session.gatt(address)
  }

  async dial(address: string, uuid: string): Promise<Duplex> {
    const { devices, rfcomm } = this.#session
    const path = devices.pathOf(address)
    if (!devices.at(path)?.paired) throw new GatewayError('ILLEGAL_STATE', `${address} is not paired`)
    if (devices.at(path)?.type !== 'Classic') throw new GatewayError('NOT_SUPPORTED', `${address} has no RFCOMM`)
    return rfcomm.dial(path, uuid)
  }

  async listen(uuid: string, accept: Service['accept']): Promise<() => void> {
    if (this.#services.has(uuid)) throw new GatewayError('DUPLICATE_KEY', `the service ${uuid} is offered already`)
    const service: Service = { accept }
    await this.#inTurn(async () => {
      if (this.#active) await offer(this.#active.session, uuid, service)
      this.#services.set(uuid, service)
    })
    return () => {
      if (this.#services.get(uuid) === service && this.#services.delete(uuid))
        void this.#inTurn(async () => service.withdraw?.())
    }
  }

  get #session(): Session {
    return this.#require().session
  }

  #require(): Running & { session: Session } {
    if (!this.#active) throw new GatewayError('UNAVAILABLE', this.fault ?? 'there is no adapter')
    return this.#active
  }

  /** Leaves the adapter hidden and quiet. */
  async #standDown(): Promise<void> {
    const adapter = this.#active?.session.adapter
    await Promise.allSettled([adapter?.expose(hidden), adapter?.discover([])])
  }

  #stillUsable(): boolean {
    const active = this.#active
    const allowed = active ? allowedAdapters(active.tree, this.#wanted?.names ?? []) : []
    return allowed.some(([path, { Powered }]) => path === active?.session.path && Powered)
  }

  #update(path: string, changed: Record<string, unknown>): void {
    const session = this.#active?.session
    const appearedOrLeft = 'Powered' in changed || Object.keys(changed).length === 0
    if (!/\/hci\d+$/.test(path)) session?.update(path, changed)
    else if (!session) void (appearedOrLeft && this.#review())
    else if (path !== session.path) return
    else if (!this.#stillUsable()) this.#lose(`hci${adapterId(path)} was unplugged, blocked or switched off`)
    else if ('Pairable' in changed || 'Discoverable' in changed) session.adapter.enforce().catch(() => {})
  }

  #lose(fault: string): void {
    const closed = this.#active?.session.close(fault)
    this.#active = undefined
    this.#setFault(fault)
    void this.#inTurn(async () => closed)
    void this.#review()
  }

  #setFault(fault: string | undefined): void {
    if (fault === this.fault) return
    this.fault = fault
    this.events.emit('availability')
  }

  #review(attempt = 0): Promise<void> {
    return this.#inTurn(async () => {
      clearTimeout(this.#retry)
      if (this.#active || !this.#wanted) return
      try {
        await this.#attach(this.#wanted)
      } catch (error) {
        this.#setFault(messageOf(error))
        const pauseMs = retryPausesMs[attempt]
        if (pauseMs) this.#retry = setTimeout(() => this.#review(attempt + 1), pauseMs).unref()
      }
    })
  }

  async #attach({ names, agent }: { names: readonly string[]; agent: PairingAgent }): Promise<void> {
    const running = await this.#finder.daemon()
    const path = await this.#finder.adapter(running, names)
    const session = await Session.open({ ...running, path, events: this.events, agent })
    this.#active = { ...running, session }
    try {
      await session.adapter.enforce()
      if (this.#active?.session !== session) return
      if (!this.#stillUsable()) throw new GatewayError('UNAVAILABLE', `hci${adapterId(path)} is not switched on yet`)
    } catch (error) {
      if (this.#active?.session !== session) return
      this.#active = undefined
      await session.close(messageOf(error))
      throw error
    }
    this.#log.trace('Information', () => `using hci${adapterId(path)}, ${session.address}`)
    this.#setFault(undefined)
    for (const { address, connected, resolved } of session.devices.list()) {
      if (connected) this.events.emit('connected', address)
      if (resolved) this.events.emit('resolved', address)
    }
    for (const [uuid, service] of this.#services) {
      await offer(session, uuid, service).catch((error) => {
        this.#log.write('Error', `The RFCOMM service ${uuid} is not offered: ${messageOf(error)}`)
      })
    }
  }
}

/** bluetoothd offers a service on every adapter, so the gateway's own is picked here. */
async function offer({ rfcomm, devices }: Session, uuid: string, service: Service): Promise<void> {
  service.withdraw = await rfcomm.listen(uuid, (stream, path) => {
    const device = devices.at(path)
    if (device?.paired) service.accept(stream, device.address)
    return device?.paired === true
  })
}
