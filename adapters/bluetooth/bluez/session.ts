import type { EventEmitter } from 'node:events'
import type { ManagedObjects } from 'dbus-native'
import type { IoCapability, Transport } from '../../../functions/ports/bluetooth-devices.ts'
import { GatewayError } from '../../../functions/ports/errors.ts'
import type { DeviceState, DriverEvents, Gatt, PairingAgent } from '../driver.ts'
import { unlessAborted, untilTrue, withDeadline } from '../waiting.ts'
import { Adapter, type AdapterProperties, adapterId } from './adapter.ts'
import { type Agent, type AgentOwner, registerAgent } from './agent.ts'
import { openBus } from './bus.ts'
import { Daemon, propertiesAt } from './daemon.ts'
import { DeviceMirror } from './devices.ts'
import { DisconnectReasons } from './disconnect-reasons.ts'
import { bluezName } from './errors.ts'
import { GattClient } from './gatt.ts'
import { holdClassicLink, readControllerInfo } from './kernel.ts'
import { Rfcomm } from './rfcomm.ts'

export interface SessionSetup {
  daemon: Daemon
  tree: ManagedObjects
  path: string
  events: EventEmitter<DriverEvents>
  agent: PairingAgent
}

/** The caller's signal ends these calls. This is only the bus's own limit. */
const longCallMs = 660_000
const servicesMs = 30_000
const settleMs = 5000
const anyChange = ['changed', 'connected', 'disconnected', 'resolved', 'paired', 'unpaired'] as const

/** The time for which one adapter of one bluetoothd is usable. Everything in flight ends with it. */
export class Session {
  readonly path: string
  readonly address: string
  readonly transports: readonly Transport[]
  readonly adapter: Adapter
  readonly devices: DeviceMirror
  readonly rfcomm: Rfcomm
  readonly #setup: SessionSetup
  readonly #agent: Agent
  readonly #reasons: DisconnectReasons
  readonly #ending = new AbortController()
  /** What lasts as long as a link, by the device's path. */
  readonly #links = new Map<string, { client?: GattClient; release?: () => void }>()

  static async open(setup: SessionSetup): Promise<Session> {
    let session: Session | undefined
    // With less than a keyboard and a display, the kernel would accept some pairings without asking.
    const agent = await registerAgent(
      setup.daemon,
      'KeyboardDisplay',
      agentOwner(setup.agent, () => session?.devices),
    )
    try {
      session = new Session(setup, agent)
      return session
    } catch (error) {
      await agent.close()
      throw error
    }
  }

  private constructor(setup: SessionSetup, agent: Agent) {
    const { daemon, tree, path, events } = setup
    const properties = propertiesAt<AdapterProperties>(tree, path, 'Adapter1')
    if (!properties) throw new GatewayError('UNAVAILABLE', 'the adapter has just been unplugged')
    this.#setup = setup
    this.#agent = agent
    this.#reasons = new DisconnectReasons(adapterId(path))
    this.path = path
    this.address = properties.Address
    const advertises = propertiesAt(tree, path, 'LEAdvertisingManager1') !== undefined
    this.transports =
      readControllerInfo(adapterId(path))?.transports ?? (advertises ? ['Classic', 'LowEnergy'] : ['Classic'])
    this.adapter = new Adapter(daemon, tree, path, agent)
    this.rfcomm = new Rfcomm(daemon)
    const roundTrip = () => this.#roundTrip()
    this.devices = new DeviceMirror({ tree, adapterPath: path, events, reasons: this.#reasons, roundTrip })
  }

  /** Takes in a change of any of BlueZ's objects. */
  update(path: string, changed: Record<string, unknown>): void {
    const device = /^(.*\/dev_[^/]+)(\/.*)?$/.exec(path)
    if (!device?.[1]) return
    if (device[2]) {
      if (changed.Value instanceof Uint8Array) this.#links.get(device[1])?.client?.receive(path, changed.Value)
      return
    }
    if (!propertiesAt<{ Connected?: boolean }>(this.#setup.tree, path, 'Device1')?.Connected) this.#endLink(path)
    this.devices.update(path, 'RSSI' in changed)
    // Trusted, a Classic device needs no agent to connect. A LowEnergy one needs none anyway, and bluetoothd would
    // connect it again straight after each `disconnect`.
    if (changed.Paired === true && this.devices.at(path)?.type === 'Classic') {
      this.#setup.daemon.set(path, 'Device1.Trusted', 'b', true).catch(() => {})
    }
  }

  /**
   * bluetoothd takes the capability from the caller's agent, and an agent has only one. So each pairing has its own
   * connection, whose end also makes bluetoothd cancel it in the kernel.
   */
  async pair(address: string, capability: IoCapability, signal: AbortSignal): Promise<void> {
    const path = this.devices.pathOf(address)
    const paired = () => this.devices.at(path)?.paired
    await this.adapter.whileBonding(async () => {
      const caller = new Daemon(openBus(), this.#setup.daemon.owner)
      try {
        await registerAgent(
          caller,
          capability,
          agentOwner(this.#setup.agent, () => this.devices),
        )
        signal.throwIfAborted()
        await this.#during(caller.call(path, 'Device1.Pair', '', [], longCallMs), signal)
        await this.#until(paired, signal)
      } catch (error) {
        caller.bus.connection.stream.destroy()
        // bluetoothd answers only after it has read the device's services, and the keys stand without that.
        if (paired()) return
        await this.disconnect(address).catch(() => {})
        // An attempt that never reached the device would stay on bluetoothd's books, and block the next.
        if (paired()) return
        await this.#setup.daemon.call(path, 'Device1.CancelPairing').catch(() => {})
        throw error
      } finally {
        caller.bus.connection.stream.destroy()
      }
    })
  }

  async connect(address: string, signal: AbortSignal): Promise<void> {
    const path = this.devices.pathOf(address)
    const state = () => this.devices.at(path)
    try {
      await this.#during(this.#setup.daemon.call(path, 'Device1.Connect', '', [], longCallMs), signal).catch(
        (error) => {
          if (/^(AlreadyConnected|InProgress)$/.test(bluezName(error) ?? '')) return
          const unshared = /^(NOT_SUPPORTED|GENERAL|ASYNC_FAILED)$/.test(error.error)
          if (state()?.type === 'Classic' && unshared) return this.#hold(path, address, signal)
          throw error
        },
      )
      await this.#until(() => state()?.connected, signal)
    } catch (error) {
      if (state()?.connected && state()?.type !== 'Classic') return
      // This is also how an attempt is cancelled.
      if (signal.aborted) await this.disconnect(address).catch(() => {})
      throw error
    }
  }

  async disconnect(address: string): Promise<void> {
    const path = this.devices.pathOf(address)
    await this.devices.hangingUp(path, async () => {
      await this.#during(this.#setup.daemon.call(path, 'Device1.Disconnect')).catch((error) => {
        if (this.devices.at(path)?.connected) throw error
      })
      await this.#within(settleMs, `${address} did not disconnect`, () => !this.devices.at(path)?.connected)
    })
  }

  /** bluetoothd 5.66 can crash if a device is removed while its own profiles are still reading from it. */
  async remove(address: string): Promise<void> {
    const path = this.devices.pathOf(address)
    const state = (): DeviceState | undefined => this.devices.at(path)
    if (state()?.connected) {
      const quiet = () => state()?.type === 'Classic' || state()?.resolved || !state()?.connected
      await this.#within(settleMs, 'its services were not read', quiet).catch(() => {})
      if (state()) await this.disconnect(address)
    }
    const wasPaired = state()?.paired
    let told = false
    const hear = (gone: string) => {
      told ||= gone === address
    }
    this.#setup.events.on('unpaired', hear)
    try {
      await this.devices.hangingUp(path, () =>
        this.#during(this.#setup.daemon.call(this.path, 'Adapter1.RemoveDevice', 'o', [path])),
      )
      if (wasPaired) await this.#within(settleMs, `${address} is still paired`, () => told)
    } finally {
      this.#setup.events.off('unpaired', hear)
    }
  }

  async gatt(address: string): Promise<Gatt> {
    const path = this.devices.pathOf(address)
    const state = () => this.devices.at(path)
    const known = () => !state()?.connected || state()?.resolved || state()?.type === 'Classic'
    await this.#within(servicesMs, `${address} did not tell its services`, known)
    // It may announce that the services are resolved before it has announced them all.
    if (!this.#links.get(path)?.client) await this.#roundTrip()
    if (!state()?.connected) throw new GatewayError('CONNECTION_CLOSED', `${address} is not connected`)
    const link = this.#linkAt(path)
    link.client ??= new GattClient(this.#setup.daemon, this.#setup.tree, path, address)
    return link.client.gatt
  }

  /** Ends what is in flight at once. Resolves when bluetoothd, if it still runs, has been told. */
  async close(fault: string): Promise<void> {
    this.#ending.abort(new GatewayError('UNAVAILABLE', fault))
    for (const path of this.#links.keys()) this.#endLink(path)
    this.devices.loseLinks()
    this.#reasons.close()
    this.adapter.close()
    await Promise.all([this.rfcomm.close(), this.#agent.close()])
  }

  async #hold(path: string, address: string, signal: AbortSignal): Promise<void> {
    const release = await holdClassicLink(this.address, address, AbortSignal.any([signal, this.#ending.signal]))
    const link = this.#linkAt(path)
    link.release?.()
    link.release = release
  }

  /** bluetoothd sends the signals that it has gathered before any reply. */
  #roundTrip(): Promise<void> {
    return this.#during(this.#setup.daemon.call(this.path, 'Properties.Get', 'ss', ['org.bluez.Adapter1', 'Powered']))
  }

  #linkAt(path: string) {
    const link = this.#links.get(path) ?? {}
    this.#links.set(path, link)
    return link
  }

  #endLink(path: string): void {
    const link = this.#links.get(path)
    this.#links.delete(path)
    link?.client?.close()
    link?.release?.()
  }

  #during<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
    return unlessAborted(signal ? unlessAborted(work, signal) : work, this.#ending.signal)
  }

  #until(check: () => unknown, signal: AbortSignal): Promise<void> {
    return this.#during(untilTrue(this.#setup.events, anyChange, check, signal))
  }

  #within(timeoutMs: number, complaint: string, check: () => unknown): Promise<void> {
    return this.#during(
      withDeadline(timeoutMs, complaint, (signal) => untilTrue(this.#setup.events, anyChange, check, signal)),
    )
  }
}

/** Devices of other adapters are not the gateway's, and are refused. */
function agentOwner(agent: PairingAgent, devices: () => DeviceMirror | undefined): AgentOwner {
  return {
    async ask(path, prompt, withdrawn) {
      const device = devices()?.at(path)
      if (!device) throw new GatewayError('UNKNOWN_KEY', `${path} is not a device of the gateway's adapter`)
      return agent(device.address, prompt, withdrawn)
    },
    trusts: (path) => devices()?.at(path)?.paired === true,
  }
}
