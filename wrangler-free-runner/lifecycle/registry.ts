import { GatewayError } from '../../functions/ports/errors.ts'
import type { Configuration, Services, StateChange, StateReason } from '../../functions/ports/services.ts'
import { pathsFor } from '../configuration/paths.ts'
import type { PluginEntry } from '../configuration/plugin-entry.ts'
import type { Runtime } from '../runtime.ts'
import { Listeners } from './listeners.ts'
import { ManagedService } from './managed-service.ts'
import { replaceConfiguration, restoreConfiguration } from './stored-configuration.ts'
import type { Wiring } from './wiring.ts'

/** Every service of the gateway, by callsign. */
export class Registry implements Services {
  readonly changes = new Listeners<StateChange>()
  readonly #services = new Map<string, ManagedService>()
  readonly #aliases = new Map<string, ManagedService>()
  readonly #runtime: () => Runtime
  #closing = false

  /** The runtime holds the registry, so it can only be had later. */
  constructor(runtime: () => Runtime) {
    this.#runtime = runtime
  }

  add(entry: PluginEntry, wiring: Wiring | undefined): void {
    const runtime = this.#runtime()
    const paths = pathsFor(runtime.settings, entry)
    const service = new ManagedService({
      runtime,
      entry,
      wiring,
      paths,
      announce: (change) => this.changes.notify(change),
    })
    restoreConfiguration(runtime, service)
    this.#services.set(entry.callsign, service)
    for (const alias of wiring?.service.aliases ?? []) if (!this.#aliases.has(alias)) this.#aliases.set(alias, service)
  }

  find(callsign: string): ManagedService | undefined {
    return this.#services.get(callsign) ?? this.#aliases.get(callsign)
  }

  list(): ManagedService[] {
    return [...this.#services.values()]
  }

  async activate(callsign: string, reason: StateReason): Promise<void> {
    if (this.#closing) throw new GatewayError('PENDING_SHUTDOWN', 'the gateway is shutting down')
    await this.#require(callsign).activate(reason)
  }

  async deactivate(callsign: string, reason: StateReason): Promise<void> {
    await this.#require(callsign).deactivate(reason)
  }

  async configure(callsign: string, configuration: Configuration): Promise<void> {
    await replaceConfiguration(this.#runtime(), this.#require(callsign), configuration)
  }

  /** A service that fails to start has logged why, and does not hold up the others. */
  async startAll(): Promise<void> {
    for (const group of this.#inStartupOrder()) {
      const starting = group.filter(({ startmode, state }) => startmode === 'Activated' && state === 'Deactivated')
      await Promise.allSettled(starting.map(({ callsign }) => this.activate(callsign, 'Startup')))
    }
  }

  async stopAll(): Promise<void> {
    this.#closing = true
    for (const group of this.#inStartupOrder().reverse()) {
      await Promise.allSettled(group.map((service) => service.deactivate('Shutdown')))
    }
  }

  /** Services with the same `startuporder` start together. */
  #inStartupOrder(): ManagedService[][] {
    const services = this.list()
    const orders = [...new Set(services.map(({ entry }) => entry.startuporder))].sort((a, b) => a - b)
    return orders.map((order) => services.filter(({ entry }) => entry.startuporder === order))
  }

  #require(callsign: string): ManagedService {
    const service = this.find(callsign)
    if (!service) throw new GatewayError('UNKNOWN_KEY', `there is no service ${callsign}`)
    return service
  }
}
