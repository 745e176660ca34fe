import type { SidecarContract } from '../../adapters/sidecar/protocol.ts'
import type { About } from '../../functions/ports/bindings.ts'
import type { Log } from '../../functions/ports/messages.ts'
import type { Configuration, ServicePaths } from '../../functions/ports/services.ts'
import type { Awaitable, ServiceContext, ServiceDeclaration } from '../../functions/rpc/declarations.ts'
import type { PluginEntry } from '../configuration/plugin-entry.ts'
import type { Runtime } from '../runtime.ts'
import type { SidecarUser } from '../sidecars/supervisor.ts'

/** What the runner offers for building the ports of one service, each time it is activated. */
export interface ServiceHost<Config = unknown, Hardware = unknown> {
  readonly runtime: Runtime
  readonly callsign: string
  readonly entry: PluginEntry
  readonly config: Config
  readonly paths: ServicePaths
  readonly log: Log
  /** Runs the service's `hardware` function. Events from before it is active wait until it is. */
  notify(event: Hardware): void
  /** Joins the class's sidecar until the service is deactivated. */
  sidecar<Contract extends SidecarContract>(user?: SidecarUser<Contract>): Promise<Contract['calls']>
  /** Names a process that the service runs in, for Monitor. */
  runsIn(pid: number): void
  /** Deactivates the service with the reason `Failure`. */
  fail(cause: string): void
  /** Runs on deactivation, and after a failed activation: last registered, first run. */
  onClose(cleanUp: () => unknown): void
}

/** Ties a service class to the machine. */
export interface Wiring<Ports = unknown, Config = unknown, Hardware = unknown> {
  readonly service: ServiceDeclaration<ServiceContext<Ports, Config>, Hardware>
  /** The folder under `adapters/` whose sidecar does its work. */
  readonly sidecar?: string
  /**
   * Makes the class run under its own name when the configuration does not name it, with this
   * configuration. Undefined leaves it out in that mode.
   */
  byDefault?(mode: About['mode']): Configuration | undefined
  /** Spec 021's `startuporder`, where an entry gives none. 50 unless given. */
  readonly startupOrder?: number
  /** Which of `configuration.root` the class puts into effect: `identity` is the user, the group and the priority. */
  readonly honours?: 'identity' | 'everything'
  open(host: ServiceHost<Config, Hardware>): Awaitable<Ports>
}

/** What the lifecycle needs of a built-in class's wiring, or of a plugin's. */
export interface Opener extends Pick<Wiring, 'sidecar' | 'honours' | 'open'> {
  /** A plugin's is known only once `open` or `inspect` has loaded its module. */
  readonly service: ServiceDeclaration | undefined
  /** For a plugin, which validates its configuration itself. `prepare` runs once `service` is up to date. */
  inspect?(runtime: Runtime, prepare: () => Configuration): Promise<Configuration>
}

/** Infers the types of `open` from the service. */
export function wire<Ports, Config, Hardware>(
  service: ServiceDeclaration<ServiceContext<Ports, Config>, Hardware>,
  wiring: Omit<Wiring<NoInfer<Ports>, NoInfer<Config>, NoInfer<Hardware>>, 'service'>,
): Wiring {
  return { service, ...wiring } as Wiring
}
