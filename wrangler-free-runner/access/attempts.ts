import type { Clock } from '../../functions/ports/clock.ts'

const windowMs = 60_000
const sourcesRemembered = 1024

/** Counts each source's failed attempts to authenticate, a minute at a time. */
export class FailedAttempts {
  readonly #windows = new Map<string, { endMs: number; count: number }>()
  readonly #clock: Clock

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Adds one. Returns how many the source's minute now has, and how long that minute still lasts. */
  add(source: string): { count: number; remainingSeconds: number } {
    const nowMs = this.#clock.now()
    let window = this.#windows.get(source)
    if (!window || window.endMs <= nowMs) {
      window = { endMs: nowMs + windowMs, count: 0 }
      this.#windows.delete(source)
      this.#windows.set(source, window)
      const [oldest = ''] = this.#windows.keys()
      if (this.#windows.size > sourcesRemembered) this.#windows.delete(oldest)
    }
    return { count: ++window.count, remainingSeconds: Math.ceil((window.endMs - nowMs) / 1000) }
  }
}
