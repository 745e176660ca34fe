import { copyFileSync, existsSync, statSync } from 'node:fs'
import Sqlite from 'better-sqlite3'
import { copyToMemory, findDamage, sizeOf } from './inspection.ts'
import { replaceFile } from './private-files.ts'
import { type StateFiles, setAside } from './state-files.ts'

/** What is wrong with the database. Without a snapshot, an empty or missing one is only new. */
export function damageOf({ database, snapshot }: StateFiles): string | undefined {
  if (sizeOf(database) === 0 && sizeOf(`${database}-wal`) === 0 && !existsSync(snapshot)) return undefined
  return findDamage(database)
}

/** Sets a damaged database aside and puts the snapshot in its place. Returns what the operator must be told. */
export function recover(files: StateFiles, damage: string): string {
  const { database, snapshot } = files
  const snapshotDamage = findDamage(snapshot)
  const aside = setAside(database, 'damaged')
  const found = `The database ${database} is damaged (${damage}).${aside ? ` It is kept as ${aside}.` : ''}`
  if (snapshotDamage) {
    const kept = setAside(snapshot, 'damaged')
    const why = kept ? `The snapshot is damaged too (${snapshotDamage}) and is kept as ${kept}` : 'There is no snapshot'
    return `${found} ${why}, so ALL STORED SETTINGS AND TOKENS ARE LOST. "squall restore" can bring back a backup.`
  }
  replaceFile(database, (draft) => copyFileSync(snapshot, draft))
  return `${found} The snapshot of ${statSync(snapshot).mtime.toISOString()} takes over: CHANGES SINCE THEN ARE LOST.`
}

/** The best state that can be had without writing anything. */
export function standInFor({ database, snapshot }: StateFiles): Sqlite.Database {
  const sound = [database, snapshot].find((file) => findDamage(file) === undefined)
  return sound ? copyToMemory(sound) : new Sqlite(':memory:')
}
