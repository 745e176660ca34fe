/** One state event as the journal keeps it. */
export interface JournalRecord {
  readonly cursor: number
  /** Milliseconds since 1970. For showing only: the cursor gives the order. */
  readonly wallMs: number
  readonly callsign: string
  readonly event: string
  readonly index: string
  /** What a caller needs on `callsign` to see it. */
  readonly privilege: string
  /** JSON, or null for an event without parameters. */
  readonly params: string | null
}

export interface JournalLimits {
  readonly maxBytes: number
  readonly maxAgeMs: number
}

/** The stored history of state events. Only what is committed can be read, so a cursor is never given twice. */
export interface Journal {
  /** The newest committed cursor, or 0. */
  readonly head: number
  /** Counts the events that it has been given since the start, committed or not. */
  readonly appended: number
  /** Up to `count` records after a cursor, oldest first. Cursors are consecutive, so a gap is a loss. */
  records(after: number, count: number): JournalRecord[]
  /** Commits what is waiting for its group. It never rejects: what cannot be stored now is tried again. */
  flush(): Promise<void>
  /** Calls the listener after each commit that adds records. Returns how to stop that. */
  watch(listener: () => void): () => void
}
