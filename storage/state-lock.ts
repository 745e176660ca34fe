import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import { codeOf, GatewayError } from '../functions/ports/errors.ts'

/**
 * Claims a state folder for one runner, and returns how to let go. SQLite's file lock does the work, because
 * the kernel drops it when the process dies, however it dies.
 */
export function lockState(folder: string): () => void {
  const lock = new Sqlite(join(folder, 'runner.lock'), { timeout: 0 })
  try {
    lock.pragma('journal_mode = MEMORY')
    lock.exec('BEGIN EXCLUSIVE')
  } catch (error) {
    lock.close()
    if (codeOf(error) !== 'SQLITE_BUSY') throw error
    throw new GatewayError(
      'INPROGRESS',
      `the state folder ${folder} is in use by another squall: stop it, or pass another --state`,
    )
  }
  return () => lock.close()
}
