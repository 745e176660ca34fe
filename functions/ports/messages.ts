export type LogCategory = 'Startup' | 'Shutdown' | 'Notification' | 'Error' | 'ParsingError' | 'Fatal' | 'Crash'

/** Writes the messages of one module: the runner, a service or a sidecar. Never pass it a secret. */
export interface Log {
  /** For operators. On unless switched off. */
  write(category: LogCategory, text: string): void
  /** For developers. Off unless switched on, and `text` is not called while it is off. */
  trace(category: string, text: () => string): void
}

export interface Messages {
  /** The log of a module, named as Thunder would: `Plugin_Monitor`. */
  log(module: string): Log
}
