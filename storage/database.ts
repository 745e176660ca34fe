import Sqlite from 'better-sqlite3'
import { GatewayError, messageOf } from '../functions/ports/errors.ts'
import { migrate } from './migrate.ts'
import { migrations } from './migrations/index.ts'

interface Group {
  committed: Promise<void>
  resolve(): void
  reject(error: GatewayError): void
}

/** The gateway's SQLite file. Reads are synchronous, and see writes that are not yet committed. */
export class Database {
  readonly #connection: Sqlite.Database
  readonly #statements = new Map<string, Sqlite.Statement>()
  readonly #inSavepoint: (change: () => void) => void
  readonly #beforeCommit: (() => void)[] = []
  #group: Group | undefined

  constructor(file: string) {
    this.#connection = new Sqlite(file)
    try {
      // FULL syncs the log at each commit. WAL's usual NORMAL would lose the last ones to a power cut.
      this.#connection.pragma('synchronous = FULL')
      migrate(this.#connection, migrations)
      this.#connection.pragma('journal_mode = WAL')
    } catch (error) {
      this.#connection.close()
      throw error
    }
    this.#inSavepoint = this.#connection.transaction((change: () => void) => change())
  }

  /** A prepared statement, made once for each text. */
  statement<Row = unknown>(sql: string): Sqlite.Statement<unknown[], Row> {
    let statement = this.#statements.get(sql)
    if (!statement) {
      statement = this.#connection.prepare(sql)
      this.#statements.set(sql, statement)
    }
    return statement as Sqlite.Statement<unknown[], Row>
  }

  /**
   * Applies `change` now, all or nothing, and resolves once it would survive a power cut. Writes in one turn of
   * the event loop share one commit. Rejects with `WRITE_ERROR`.
   */
  write(change: () => void): Promise<void> {
    try {
      this.#group ??= this.#begin()
      this.#inSavepoint(change)
      return this.#group.committed
    } catch (error) {
      // After a full disk or an I/O error SQLite may have rolled back the whole transaction.
      if (!this.#connection.inTransaction) this.#abandon(error)
      return Promise.reject(error instanceof Sqlite.SqliteError ? writeError(error) : error)
    }
  }

  /** `write` for a single statement. */
  run(sql: string, ...parameters: unknown[]): Promise<void> {
    return this.write(() => this.statement(sql).run(...parameters))
  }

  /** Adds a change to every commit. */
  beforeCommit(change: () => void): void {
    this.#beforeCommit.push(change)
  }

  close(): void {
    this.#commit()
    this.#connection.close()
  }

  #begin(): Group {
    this.statement('BEGIN IMMEDIATE').run()
    setImmediate(() => this.#commit())
    const group = {} as Group
    group.committed = new Promise((resolve, reject) => Object.assign(group, { resolve, reject }))
    // A group whose only write failed has nobody waiting for it.
    group.committed.catch(() => {})
    return group
  }

  #commit(): void {
    if (!this.#group) return
    try {
      for (const change of this.#beforeCommit) change()
      this.statement('COMMIT').run()
      this.#group.resolve()
      this.#group = undefined
    } catch (error) {
      if (this.#connection.inTransaction) this.statement('ROLLBACK').run()
      this.#abandon(error)
    }
  }

  #abandon(error: unknown): void {
    this.#group?.reject(writeError(error))
    this.#group = undefined
  }
}

function writeError(cause: unknown): GatewayError {
  return new GatewayError('WRITE_ERROR', `the change was not stored: ${messageOf(cause)}`, { cause })
}
