import type { Dialect } from '../rpc/dialects.ts'
import type { Access } from './access.ts'
import type { Clock } from './clock.ts'
import type { Events } from './events.ts'
import type { Journal } from './journal.ts'
import type { Messages } from './messages.ts'
import type { Services } from './services.ts'
import type { Storage } from './storage.ts'
import type { Subsystems } from './subsystems.ts'
import type { Timings } from './timings.ts'

export interface About {
  /** `dev` simulates radios and pins; `serve` never does. */
  readonly mode: 'dev' | 'serve'
  readonly version: string
  /** Of the sources that were built. */
  readonly hash: string
  /** For connections that do not choose one. */
  readonly dialect: Dialect
}

/** What every function may use. Ports that only one service needs reach it as `context.ports`. */
export interface Bindings {
  readonly about: About
  readonly access: Access
  readonly clock: Clock
  readonly events: Events
  readonly journal: Journal
  readonly messages: Messages
  readonly services: Services
  readonly storage: Storage
  readonly subsystems: Subsystems
  readonly timings: Timings
}
