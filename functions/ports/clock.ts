export interface Clock {
  /**
   * Milliseconds of gateway time. It ignores changes to the wall clock and carries on across restarts
   * and reboots, so its values may be stored.
   */
  now(): number
  /** Milliseconds since 1970. For showing only: it can jump. */
  wall(): number
}
