import type { Clock } from '../../functions/ports/clock.ts'

/** Spaces out commits: a burst goes through at once, and a steady flow gets one commit an interval. */
export class Pacer {
  readonly #clock: Clock
  readonly #burst: number
  /** When all the turns taken so far would be over, had each waited for its interval. */
  #paidUntilMs = Number.NEGATIVE_INFINITY

  constructor(clock: Clock, burst: number) {
    this.#clock = clock
    this.#burst = burst
  }

  /** Takes a turn, and returns how long to wait for it. */
  take(intervalMs: number): number {
    const nowMs = this.#clock.now()
    const limitMs = nowMs + (this.#burst + 1) * intervalMs
    this.#paidUntilMs = Math.min(Math.max(this.#paidUntilMs, nowMs) + intervalMs, limitMs)
    return Math.max(0, this.#paidUntilMs - nowMs - this.#burst * intervalMs)
  }
}
