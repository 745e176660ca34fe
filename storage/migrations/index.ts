import core from './001-core.ts'

/** In the order of their numbers. `PRAGMA user_version` counts those applied. Never edit a released one. */
export const migrations: readonly string[] = [core]
