import { GatewayError, messageOf } from '../../functions/ports/errors.ts'
import type {
  Configuration,
  Service,
  ServicePaths,
  ServiceState,
  StateChange,
  StateReason,
} from '../../functions/ports/services.ts'
import type { ServiceContext } from '../../functions/rpc/declarations.ts'
import type { PluginEntry } from '../configuration/plugin-entry.ts'
import { readServiceConfig } from '../configuration/service-config.ts'
import type { Runtime } from '../runtime.ts'
import { Activation } from './activation.ts'
import type { Wiring } from './wiring.ts'

export interface ManagedSetup {
  runtime: Runtime
  entry: PluginEntry
  wiring: Wiring | undefined
  paths: ServicePaths
  announce(change: StateChange): void
}

/** One callsign's way through its states. */
export class ManagedService implements Service {
  state: ServiceState
  reason: StateReason = 'Startup'
  failure: string | undefined
  context: ServiceContext | undefined
  configuration: Configuration | undefined

  readonly #setup: ManagedSetup
  #activation: Activation | undefined
  #transition: Promise<unknown> = Promise.resolve()

  constructor(setup: ManagedSetup) {
    this.#setup = setup
    this.configuration = setup.entry.configuration
    this.state = setup.wiring && setup.entry.startmode !== 'Unavailable' ? 'Deactivated' : 'Unavailable'
  }

  get entry() {
    return this.#setup.entry
  }
  get callsign() {
    return this.entry.callsign
  }
  get classname() {
    return this.entry.classname
  }
  get locator() {
    return this.entry.locator
  }
  get startmode() {
    return this.entry.startmode
  }
  get resumed() {
    return this.entry.resumed
  }
  get precondition() {
    return this.entry.precondition
  }
  get termination() {
    return this.entry.termination
  }
  get declaration() {
    return this.#setup.wiring?.service
  }
  get hasSidecar() {
    return this.#setup.wiring?.sidecar !== undefined
  }
  get pids() {
    return this.#activation?.pids ?? []
  }

  async activate(reason: StateReason): Promise<void> {
    const { wiring } = this.#setup
    if (this.state === 'Activated') return
    if (this.state === 'Activation') throw new GatewayError('INPROGRESS', `${this.callsign} is already starting`)
    if (this.state === 'Deactivation') throw new GatewayError('ILLEGAL_STATE', `${this.callsign} is stopping`)
    if (!wiring)
      throw new GatewayError('ILLEGAL_STATE', `${this.callsign} is Unavailable: there is no class ${this.classname}`)
    if (this.state === 'Unavailable')
      throw new GatewayError('ILLEGAL_STATE', `${this.callsign} is Unavailable: deactivate it first`)
    this.#enter('Activation', reason)
    await this.#track(this.#start(wiring))
  }

  async deactivate(reason: StateReason, failure?: string): Promise<void> {
    const deliberate = reason === 'Requested' || reason === 'Shutdown'
    // A user must be able to stop a service that the watchdog keeps cycling, and a shutdown any service.
    while (this.#inTransition && (reason === 'Shutdown' || (deliberate && this.reason !== 'Requested'))) {
      if (this.state === 'Deactivation') this.reason = reason
      await this.#transition
    }
    if (this.state === 'Deactivation') throw new GatewayError('INPROGRESS', `${this.callsign} is already stopping`)
    if (this.state === 'Activation') throw new GatewayError('ILLEGAL_STATE', `${this.callsign} is starting`)
    if (this.state === 'Activated') {
      this.failure = deliberate ? undefined : (failure ?? `it was stopped for the reason ${reason}`)
      this.#enter('Deactivation', reason)
      return this.#track(this.#stop())
    }
    if (!deliberate) return
    this.failure = undefined
    this.reason = reason
    if (this.state === 'Unavailable' && reason === 'Requested' && this.#setup.wiring) this.#settle('Deactivated')
  }

  get #inTransition(): boolean {
    return this.state === 'Activation' || this.state === 'Deactivation'
  }

  #track(transition: Promise<void>): Promise<void> {
    this.#transition = transition.catch(() => {})
    return transition
  }

  async #start(wiring: Wiring): Promise<void> {
    const { runtime, paths } = this.#setup
    const { callsign } = this
    try {
      const config = readServiceConfig(wiring.service, this.configuration)
      const activation: Activation = new Activation({
        runtime,
        wiring,
        callsign,
        config,
        paths,
        onFailure: (cause) => void this.#fail(activation, cause),
      })
      this.#activation = activation
      this.context = await activation.open()
    } catch (error) {
      await this.#activation?.close()
      this.#activation = undefined
      this.failure = messageOf(error)
      this.#enter('Deactivated', 'InitializationFailed')
      runtime.log.write('Error', `${callsign} did not start: ${this.failure}`)
      throw new GatewayError('OPENING_FAILED', `${callsign} did not start: ${this.failure}`, { cause: error })
    }
    this.failure = undefined
    this.#settle('Activated')
  }

  async #stop(): Promise<void> {
    this.context = undefined
    await this.#activation?.close()
    this.#activation = undefined
    this.#setup.runtime.hub.dropService(this.callsign)
    this.#settle('Deactivated')
  }

  async #fail(activation: Activation, cause: string): Promise<void> {
    while (this.state === 'Activation' && this.#activation === activation) await this.#transition
    if (this.state !== 'Activated' || this.#activation !== activation) return
    this.#setup.runtime.log.write('Crash', `${this.callsign} failed: ${cause}`)
    await this.deactivate('Failure', cause)
  }

  #enter(state: ServiceState, reason: StateReason): void {
    this.state = state
    this.reason = reason
  }

  #settle(state: ServiceState): void {
    this.state = state
    this.#setup.announce({ callsign: this.callsign, state, reason: this.reason })
  }
}
