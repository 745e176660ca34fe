// biome-ignore format: a table
export const logCategories = ['Startup', 'Shutdown', 'Notification', 'Error', 'ParsingError', 'Fatal', 'Crash'] as const
export type LogCategory = (typeof logCategories)[number]

/** A value must exceed `reportbound` to be reported, and `warningbound` for the report to be a warning. */
export interface Bounds {
  readonly reportbound: number
  readonly warningbound: number
}

/**
 * Writes the messages of one module: the runner, a service or a sidecar. No method blocks or throws, and none calls
 * `text` for a message that is switched off. Never pass it a secret.
 */
export interface Log {
  /** For operators. On unless switched off. */
  write(category: LogCategory, text: string): void
  /** For developers. Off unless switched on. A category of your own needs no declaration. */
  trace(category: string, text: () => string): void
  /**
   * A warning report, if `value` exceeds the category's bound; always, if there is no value. `bounds` are the defaults
   * of a category of your own, which the configuration may replace.
   */
  report(category: string, value: number | undefined, text: () => string, bounds?: Bounds): void
  /** One line of an operational stream, such as what a process prints. The category names the stream. */
  stream(category: string, line: string): void
  /** Writes the text and the call stack unless the condition holds, and carries on. */
  assert(condition: unknown, text: () => string): void
}

export interface Messages {
  /** The log of a module, named as Thunder would: `Plugin_Monitor`. Warning reports carry the callsign. */
  log(module: string, callsign?: string): Log
}
