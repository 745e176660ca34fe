import type { Clock } from '../../functions/ports/clock.ts'
import type { Occurrence } from '../../functions/ports/events.ts'
import { hasSecrets, withoutSecrets } from '../../functions/rpc/secrets.ts'
import type { NewRecord } from '../../storage/journal.ts'

export interface Waiting {
  readonly occurrence: Occurrence
  readonly record: Omit<NewRecord, 'cursor'>
  /** It stands or falls with a write whose outcome is not known yet. */
  conditional: boolean
  announced: boolean
}

const capacityBytes = 2 * 1024 * 1024
/** About what SQLite adds to a row's texts. */
const rowOverheadBytes = 40

/** The events that are not committed yet. When the disk refuses them for long, the oldest give way. */
export class Backlog {
  /** How many gave way since the last commit. */
  overflowed = 0
  readonly #waiting = new Set<Waiting>()
  #bytes = 0

  get size(): number {
    return this.#waiting.size
  }

  get isFilling(): boolean {
    return this.#bytes > capacityBytes / 4
  }

  has(waiting: Waiting): boolean {
    return this.#waiting.has(waiting)
  }

  list(): Waiting[] {
    return [...this.#waiting]
  }

  add(occurrence: Occurrence, clock: Clock, conditional: boolean): Waiting {
    const { callsign, event, index } = occurrence
    // A pairing's passkey is for whoever is listening now, not for the disk or the broker.
    const lasting = hasSecrets(event.params) ? withoutSecrets(event.params, occurrence.params) : occurrence.params
    const params = JSON.stringify(lasting) ?? null
    const bytes = rowOverheadBytes + Buffer.byteLength(callsign + event.name + index + event.privilege + (params ?? ''))
    const times = { wallMs: clock.wall(), clockMs: clock.now() }
    const record = { ...times, callsign, event: event.name, index, privilege: event.privilege, params, bytes }
    for (const oldest of this.#waiting) {
      if (this.#bytes + bytes <= capacityBytes || !oldest.announced) break
      this.remove([oldest])
      this.overflowed++
    }
    const waiting = { occurrence, record, conditional, announced: false }
    this.#waiting.add(waiting)
    this.#bytes += bytes
    return waiting
  }

  remove(group: readonly Waiting[]): void {
    for (const waiting of group) if (this.#waiting.delete(waiting)) this.#bytes -= waiting.record.bytes
  }
}
