import Sqlite from 'better-sqlite3'

/** Gives a function that commits one row, with the gateway's settings and the shape of its table of restart limits. */
export function bareCommit(file) {
  const sqlite = new Sqlite(file)
  sqlite.pragma('journal_mode = WAL')
  sqlite.pragma('synchronous = FULL')
  sqlite.exec('CREATE TABLE limits (monitor, observable, limits, PRIMARY KEY (monitor, observable)) WITHOUT ROWID')
  const replace = sqlite.prepare('REPLACE INTO limits VALUES (?, ?, ?)')
  return (observable, limits) => replace.run('Monitor', observable, JSON.stringify(limits))
}
