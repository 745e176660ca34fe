import Sqlite from 'better-sqlite3'
import { koffi } from '../../adapters/linux/native.ts'
import { error, type Finding, ok, reasonOf } from './finding.ts'

const reinstall = 'install squall-gateway again with this Node'

export function* checkInstallation(): Generator<Finding> {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number)
  const node = `${process.version} on ${process.arch}`
  yield major > 20 || (major === 20 && minor >= 20)
    ? ok('Node', node)
    : error('Node', node, 'install Node 20.20 or later')
  try {
    const database = new Sqlite(':memory:')
    yield ok('SQLite', String(database.prepare('SELECT sqlite_version()').pluck().get()))
    database.close()
  } catch (thrown) {
    yield error(
      'SQLite',
      reasonOf(thrown),
      `${reinstall}, with --allow-scripts=better-sqlite3,koffi and without --ignore-scripts`,
    )
  }
  try {
    yield ok('koffi', koffi().version)
  } catch {
    yield error(
      'koffi',
      'it does not load, so neither hardware nor systemd can be reached',
      `${reinstall}, without --omit=optional`,
    )
  }
}
