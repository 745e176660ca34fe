import type { Database } from './database.ts'

export interface StoredRequest {
  /** Tells a repeat from another request with the same correlation data. */
  fingerprint: string
  /** Null while it runs, and so after a crash in which it was running. Empty if there is nothing to answer. */
  answer: string | null
}

const requestsKept = 1000

/** What the fleet link must remember across restarts. Times are `Clock.now()`'s. */
export function fleetStore(database: Database) {
  return {
    acknowledged: () =>
      database.statement<{ cursor: number }>('SELECT cursor FROM fleet_acknowledged').get()?.cursor ?? 0,
    saveAcknowledged: (cursor: number) => database.run('UPDATE fleet_acknowledged SET cursor = ?', cursor),

    request: (correlation: string, sinceMs: number) =>
      database
        .statement<StoredRequest>(
          'SELECT fingerprint, answer FROM fleet_requests WHERE correlation = ? AND clock_ms >= ?',
        )
        .get(correlation, sinceMs),
    beginRequest: (correlation: string, fingerprint: string, nowMs: number) =>
      database.write(() => {
        const { lastInsertRowid } = database
          .statement('REPLACE INTO fleet_requests (correlation, fingerprint, clock_ms) VALUES (?, ?, ?)')
          .run(correlation, fingerprint, nowMs)
        database.statement('DELETE FROM fleet_requests WHERE sequence <= ?').run(Number(lastInsertRowid) - requestsKept)
      }),
    finishRequest: (correlation: string, answer: string) =>
      database.run('UPDATE fleet_requests SET answer = ? WHERE correlation = ?', answer, correlation),
  }
}

export type FleetStore = ReturnType<typeof fleetStore>
