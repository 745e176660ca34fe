import type { Clock } from '../functions/ports/clock.ts'
import type { Database } from './database.ts'

/** The machine's own clocks. */
export interface SystemTime {
  readonly bootId: string
  /** Monotonic, and the same for all processes of one boot. */
  uptimeMs(): number
  wallMs(): number
}

interface Row {
  boot_id: string
  offset_ms: number
  mark_ms: number
  wall_ms: number
}

const markEveryMs = 1000

/**
 * Gateway time is uptime plus an offset that is fixed for each boot. Commits carry a mark of the time, and a
 * new boot goes on from the last mark: by the wall clock if that shows more time than the uptime, since a
 * board without a battery wakes up in 1970.
 */
export function openClock(database: Database, system: SystemTime): Clock {
  const last = database.statement<Row>('SELECT * FROM clock').get()
  let offsetMs = last?.offset_ms ?? 0
  if (last && last.boot_id !== system.bootId) {
    offsetMs = last.mark_ms + Math.max(0, system.wallMs() - last.wall_ms - system.uptimeMs())
  }
  const clock: Clock = { now: () => offsetMs + system.uptimeMs(), wall: () => system.wallMs() }

  let markMs = Number.NEGATIVE_INFINITY
  database.beforeCommit(() => {
    if (clock.now() - markMs < markEveryMs) return
    markMs = clock.now()
    database.statement('REPLACE INTO clock VALUES (1, ?, ?, ?, ?)').run(system.bootId, offsetMs, markMs, clock.wall())
  })
  // Marking each boot lets time pass even in a reboot loop. On a full disk the next commit does it.
  if (last?.boot_id !== system.bootId) {
    database
      .write(() => {})
      .catch(() => {
        markMs = Number.NEGATIVE_INFINITY
      })
  }
  return clock
}
