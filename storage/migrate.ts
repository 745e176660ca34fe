import type Sqlite from 'better-sqlite3'
import { GatewayError } from '../functions/ports/errors.ts'

/** Applies the migrations that a database lacks, all or none. One from a newer release is refused untouched. */
export function migrate(connection: Sqlite.Database, migrations: readonly string[]): void {
  const applied = () => connection.pragma('user_version', { simple: true }) as number
  if (applied() > migrations.length) {
    throw new GatewayError(
      'NOT_SUPPORTED',
      `${connection.name} was written by a newer squall (format ${applied()}; this one reads up to ${migrations.length})`,
    )
  }
  if (applied() === migrations.length) return
  connection
    .transaction(() => {
      for (const migration of migrations.slice(applied())) connection.exec(migration)
      connection.pragma(`user_version = ${migrations.length}`)
    })
    .immediate()
}
