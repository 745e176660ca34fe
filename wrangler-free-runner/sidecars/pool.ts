import type { Messages } from '../../functions/ports/messages.ts'
import type { Launcher } from '../processes/launcher.ts'
import { Supervisor } from './supervisor.ts'

export interface Lease {
  readonly supervisor: Supervisor
  release(): Promise<void>
}

/** One process for each kind of sidecar, started for the first service that needs it and stopped after the last. */
export class SidecarPool {
  readonly #running = new Map<string, { supervisor: Supervisor; leases: number }>()
  readonly #launcher: Launcher
  readonly #messages: Messages
  readonly #simulated: boolean

  constructor(launcher: Launcher, messages: Messages, simulated: boolean) {
    this.#launcher = launcher
    this.#messages = messages
    this.#simulated = simulated
  }

  lease(name: string): Lease {
    const shared = this.#running.get(name) ?? { supervisor: this.#supervise(name), leases: 0 }
    this.#running.set(name, shared)
    shared.leases++
    return {
      supervisor: shared.supervisor,
      release: async () => {
        if (--shared.leases > 0) return
        this.#running.delete(name)
        await shared.supervisor.stop()
      },
    }
  }

  #supervise(name: string): Supervisor {
    return new Supervisor({
      name,
      simulated: this.#simulated,
      launcher: this.#launcher,
      log: this.#messages.log(`Sidecar_${name}`),
    })
  }
}
