/** Names an alarm handler, and the payload that it takes. */
export interface AlarmKind<Payload> {
  readonly name: string
  handler(context: never, payload: Payload): unknown
}

export interface AlarmOptions {
  afterMs: number
  /** Tells apart several alarms of one kind. Setting the same kind and key again replaces the alarm. */
  key?: string
  /**
   * A volatile alarm costs no disk write and ends with its service's activation. Others are in SQLite
   * until their handler has succeeded, so they ring at least once, even after a crash or a reboot.
   */
  volatile?: boolean
}

/** The timers of one service. They ring only while it is active. */
export interface Alarms {
  /** Resolves once the alarm is committed. The payload must be JSON. */
  set<Payload>(kind: AlarmKind<Payload>, payload: Payload, options: AlarmOptions): Promise<void>
  cancel<Payload>(kind: AlarmKind<Payload>, key?: string): Promise<void>
}

export interface StoredAlarm {
  name: string
  key: string
  /** In `Clock.now()` time. */
  dueMs: number
  payload: unknown
}
