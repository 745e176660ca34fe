import { fileURLToPath } from 'node:url'
import { type FromSidecar, simulatedFlag, type ToSidecar, worldFlag } from '../../adapters/sidecar/protocol.ts'
import { GatewayError } from '../../functions/ports/errors.ts'
import type { Log } from '../../functions/ports/messages.ts'
import type { Child, Launcher } from '../processes/launcher.ts'
import { drainLines } from '../processes/lines.ts'

export interface SidecarSetup {
  name: string
  simulated: boolean
  /** Where a simulated driver keeps its world. */
  worldFile?: string | undefined
  launcher: Launcher
  log: Log
  /** The file to run. By default `adapters/<name>/sidecar.ts` as it was built. */
  entry?: string
}

const startDeadlineMs = 30_000
const pingDeadlineMs = 2000
const stopGraceMs = 2000
const smallHeap = ['--max-semi-space-size=1']

interface Pending {
  resolve(result: unknown): void
  reject(error: GatewayError): void
}

/** One life of a sidecar process, and the calls in flight on it. */
export class Link {
  readonly #setup: SidecarSetup
  readonly #child: Child
  readonly #pending = new Map<number, Pending>()
  #lastId = 0
  #probing = false

  /** Resolves once the sidecar takes calls. */
  readonly ready: Promise<unknown>

  static async start(setup: SidecarSetup, onEvent: (event: unknown) => void): Promise<Link> {
    const entry = setup.entry ?? fileURLToPath(import.meta.resolve(`#sidecars/${setup.name}`))
    const child = await setup.launcher.launch({
      command: process.execPath,
      arguments: [
        ...smallHeap,
        entry,
        ...(setup.simulated ? [simulatedFlag] : []),
        ...(setup.worldFile ? [worldFlag + setup.worldFile] : []),
      ],
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      serialization: 'advanced',
      wholeTree: false,
    })
    return new Link(setup, child, onEvent)
  }

  private constructor(setup: SidecarSetup, child: Child, onEvent: (event: unknown) => void) {
    this.#setup = setup
    this.#child = child
    this.ready = this.#await(0, 'its start', startDeadlineMs)
    for (const stream of [child.process.stdout, child.process.stderr]) {
      if (stream) drainLines(stream, (line) => setup.log.write('Error', `${setup.name} sidecar: ${line}`))
    }
    child.process.on('message', (message: FromSidecar) => {
      if (message.type === 'event') onEvent(message.event)
      else if (message.type === 'log') setup.log.write(message.category, message.text)
      else if (message.type === 'ready') this.#pending.get(0)?.resolve(null)
      else if (message.type === 'result') this.#pending.get(message.id)?.resolve(message.result)
      else this.#pending.get(message.id)?.reject(new GatewayError(message.error, message.detail))
    })
    void child.ended.then((how) => {
      const error = new GatewayError('UNAVAILABLE', `the ${setup.name} sidecar ${how} before it answered: try again`)
      for (const pending of this.#pending.values()) pending.reject(error)
    })
  }

  get pid(): number {
    return this.#child.pid
  }

  get ended(): Promise<string> {
    return this.#child.ended
  }

  call(name: string, args: unknown[], deadlineMs: number): Promise<unknown> {
    return this.#request({ type: 'call', id: ++this.#lastId, name, args }, name, deadlineMs)
  }

  stop(): Promise<void> {
    return this.#child.stop(stopGraceMs)
  }

  async #request(message: ToSidecar, what: string, deadlineMs: number): Promise<unknown> {
    const { process: child } = this.#child
    if (!child.connected)
      throw new GatewayError('UNAVAILABLE', `the ${this.#setup.name} sidecar has just stopped: try again`)
    // A failed send means that the process is ending, which rejects the call.
    child.send(message, () => {})
    return this.#await(message.id, what, deadlineMs)
  }

  #await(id: number, what: string, deadlineMs: number): Promise<unknown> {
    let timer: NodeJS.Timeout
    return new Promise((resolve, reject) => {
      this.#pending.set(id, { resolve, reject })
      timer = setTimeout(() => {
        reject(
          new GatewayError(
            'TIMEDOUT',
            `the ${this.#setup.name} sidecar did not finish ${what} within ${Math.round(deadlineMs)} ms`,
          ),
        )
        void this.#killIfHung()
      }, deadlineMs)
    }).finally(() => {
      clearTimeout(timer)
      this.#pending.delete(id)
    })
  }

  /** A missed deadline may be slow hardware. A missed ping is a sidecar that will never answer again. */
  async #killIfHung(): Promise<void> {
    if (this.#probing) return
    this.#probing = true
    await this.#request({ type: 'ping', id: ++this.#lastId }, 'a ping', pingDeadlineMs).catch(() =>
      this.#child.process.kill('SIGKILL'),
    )
    this.#probing = false
  }
}
