import type { JournalLimits, JournalRecord } from '../functions/ports/journal.ts'
import type { Database } from './database.ts'

export interface NewRecord extends JournalRecord {
  /** In `Clock.now()` time, so that setting the wall clock ages nothing. */
  readonly clockMs: number
  readonly bytes: number
}

/** The journal's rows. `append`, `prune` and `skipTo` must run inside a write. */
export function journalStore(database: Database) {
  const number = (sql: string) => database.statement<{ value: number | null }>(sql).get()?.value ?? 0
  const skipTo = (cursor: number) => database.statement('UPDATE journal_floor SET cursor = max(cursor, ?)').run(cursor)
  const isOver = (row: { clockMs: number }, bytes: number, limits: JournalLimits, nowMs: number) =>
    bytes > limits.maxBytes || nowMs - row.clockMs > limits.maxAgeMs
  const oldestFirst = () =>
    database.statement<Pick<NewRecord, 'cursor' | 'clockMs' | 'bytes'>>(
      'SELECT cursor, clock_ms AS clockMs, bytes FROM journal ORDER BY cursor',
    )
  return {
    head: () =>
      Math.max(number('SELECT max(cursor) AS value FROM journal'), number('SELECT cursor AS value FROM journal_floor')),
    bytes: () => number('SELECT sum(bytes) AS value FROM journal'),
    records: (after: number, through: number, count: number) =>
      database
        .statement<JournalRecord>(
          `SELECT cursor, wall_ms AS wallMs, callsign, event, event_index AS "index", privilege, params
           FROM journal WHERE cursor > ? AND cursor <= ? ORDER BY cursor LIMIT ?`,
        )
        .all(after, through, count),
    append({ cursor, wallMs, clockMs, callsign, event, index, privilege, params, bytes }: NewRecord): void {
      database
        .statement('INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)')
        .run(cursor, wallMs, clockMs, bytes, callsign, event, index, privilege, params)
    },
    /** No cursor up to this one is given out again, even if the journal is emptied. */
    skipTo,
    needsPruning(bytes: number, limits: JournalLimits, nowMs: number): boolean {
      const oldest = oldestFirst().get()
      return oldest !== undefined && isOver(oldest, bytes, limits, nowMs)
    },
    /** Drops the oldest rows until the rest is within the limits. Returns how many of `bytes` are left. */
    prune(bytes: number, limits: JournalLimits, nowMs: number): number {
      let left = bytes
      let through = 0
      for (const row of oldestFirst().iterate()) {
        if (!isOver(row, left, limits, nowMs)) break
        left -= row.bytes
        through = row.cursor
      }
      if (through === 0) return left
      database.statement('DELETE FROM journal WHERE cursor <= ?').run(through)
      skipTo(through)
      return left
    },
  }
}

export type JournalStore = ReturnType<typeof journalStore>
