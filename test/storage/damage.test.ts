import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import t from 'tap'
import { configurationStore } from '../../storage/configurations.ts'
import { State } from '../../storage/state.ts'
import { stateFiles } from '../../storage/state-files.ts'
import { bearer } from '../support/access.ts'
import { scratch, squall, startSquall } from '../support/gateway.ts'
import { only, slot } from '../support/lean.ts'

const junk = Buffer.alloc(20_000, 'junk')
const asideIn = (folder) => readdirSync(folder).filter((name) => /\.damaged-[^-]*(-\d+)?$/.test(name))
const save = (state, note) =>
  configurationStore(state.database).save('Slot', { entryHash: '', configuration: { note } })
const load = (state) => configurationStore(state.database).read('Slot')?.configuration.note

function open(folder) {
  const reports = []
  const state = new State(folder)
  state.reportTo((text) => reports.push(text))
  return { state, reports }
}

async function stoppedState(t) {
  const files = stateFiles(scratch(t))
  const { state } = open(files.folder)
  await save(state, 'kept')
  state.close()
  return files
}

const mishaps = {
  'overwritten by junk': (file) => writeFileSync(file, junk),
  'junk after the first page': (file) => writeFileSync(file, readFileSync(file).fill('junk', 4096)),
  'junk after the first 16 bytes': (file) => writeFileSync(file, readFileSync(file).fill('junk', 16)),
  'cut short': (file) => truncateSync(file, 6000),
  emptied: (file) => truncateSync(file),
}

for (const [name, damage] of Object.entries(mishaps)) {
  await t.test(`${name}: the file is kept aside and the snapshot takes over`, async (t) => {
    const files = await stoppedState(t)
    damage(files.database)
    const damaged = readFileSync(files.database)
    const { state, reports } = open(files.folder)
    t.equal(load(state), 'kept')
    t.equal(state.condition, 'recovered')
    t.match(reports, [/is damaged .* kept as .* snapshot of .* takes over/])
    t.ok(readFileSync(join(files.folder, asideIn(files.folder)[0])).equals(damaged))
    state.close()
  })
}

await t.test('a missing database, a damaged snapshot and a second mishap lose no file', async (t) => {
  const files = await stoppedState(t)
  rmSync(files.database)
  const first = open(files.folder)
  t.equal(load(first.state), 'kept')
  first.state.close()
  for (const round of [1, 2]) {
    for (const file of [files.database, files.snapshot, files.lock]) writeFileSync(file, junk)
    const { state, reports } = open(files.folder)
    t.match(reports, [/snapshot is damaged too .* ARE LOST/])
    t.equal(asideIn(files.folder).length, round * 2)
    state.close()
  }
})

await t.test('damage found while running is mended at once, and never reaches the snapshot', async (t) => {
  const files = await stoppedState(t)
  const { state, reports } = open(files.folder)
  await save(state, 'later')
  state.database.statement('PRAGMA wal_checkpoint(TRUNCATE)').get()
  mishaps['junk after the first page'](files.database)
  state.database.statement('PRAGMA shrink_memory').run()
  state.snapshots.take()
  t.equal(load(state), 'kept')
  t.match(reports.join('\n'), /snapshot of .* takes over/)
  await t.resolves(save(state, 'again'))
  state.close()
})

await t.test('a database from a newer release is refused untouched', async (t) => {
  const files = await stoppedState(t)
  const newer = new Sqlite(files.database)
  newer.pragma('user_version = 9999')
  newer.close()
  const before = [files.database, files.snapshot].map((file) => readFileSync(file))
  for (const command of [
    ['serve', '--port', '0'],
    ['token', 'list'],
  ]) {
    t.match(await squall([...command, '--state', files.folder]), { code: 1, stderr: /newer squall \(format 9999/ })
  }
  t.ok([files.database, files.snapshot].every((file, position) => readFileSync(file).equals(before[position])))
  t.strictSame(asideIn(files.folder), [])
})

await t.test('a gateway', async (t) => {
  const config = { security: {}, plugins: [...only(), slot('Slot')] }
  let gateway = await startSquall(t, { mode: 'serve', config })
  const files = stateFiles(gateway.state)
  const admin = bearer(readFileSync(files.adminToken, 'utf8').trim())
  const note = async (value) =>
    (await gateway.call('Controller.1.configuration@Slot', value && { note: value }, admin))?.note
  const command = (...args) => squall([...args, '--state', files.folder])
  const backup = join(gateway.folder, 'backup.db')

  await t.test('is backed up while it writes', async (t) => {
    await note('backed up')
    let done
    const backedUp = command('backup', backup).then((result) => (done = result))
    while (!done) await note('backed up')
    t.equal((await backedUp).code, 0)
    t.equal(statSync(backup).mode & 0o777, 0o600)
    t.match(await command('backup', backup), { code: 1, stderr: /--force/ })
    t.match(await command('backup', files.database, '--force'), { code: 1, stderr: /part of the state/ })
    t.match(await command('restore', backup), { code: 1, stderr: /in use .* stop it first/ })
    await note('after the backup')
  })

  await t.test('falls back on a snapshot that has no revoked token', async (t) => {
    const old = (await command('token', 'create', '--name', 'old', '--scope', '*:*')).stdout.trim()
    await command('token', 'revoke', 'old')
    await gateway.stop('SIGKILL')
    writeFileSync(files.database, junk)
    t.match(await command('token', 'list'), { code: 1, stderr: /is damaged/ })
    gateway = await gateway.restart()
    t.equal(await note(), 'after the backup')
    await t.rejects(gateway.call('Controller.1.version', undefined, bearer(old)), { error: 'ERROR_UNAUTHENTICATED' })
    t.match(await (await fetch(`${gateway.url}/health`)).json(), { status: 'degraded', storage: 'recovered' })
  })

  await t.test('without a snapshot, says what is lost and stays reachable with the same admin token', async (t) => {
    await gateway.stop()
    writeFileSync(files.database, junk)
    rmSync(files.snapshot)
    gateway = await gateway.restart()
    t.match(await gateway.output.next((line) => /is damaged/.test(line)), /kept as .* no snapshot.* LOST/)
    t.equal(await note(), undefined)
  })

  await t.test('is restored only from a sound backup', async (t) => {
    await gateway.stop()
    const before = readFileSync(files.database)
    const candidate = join(gateway.folder, 'candidate.db')
    const refusal = async () => (await command('restore', candidate)).stderr
    t.match(await refusal(), /it is missing/)
    new Sqlite(candidate).exec('CREATE TABLE other (x); PRAGMA user_version = 1').close()
    t.match(await refusal(), /not a database of squall/)
    new Sqlite(candidate).exec('PRAGMA user_version = 9999').close()
    t.match(await refusal(), /newer squall/)
    writeFileSync(candidate, readFileSync(backup).subarray(0, -4096))
    t.match(await refusal(), /cannot be restored.*Nothing was changed/)
    t.ok(readFileSync(files.database).equals(before))

    const restored = await command('restore', backup)
    t.ok(existsSync(/old database is (\S+)/.exec(restored.stderr)[1]))
    gateway = await gateway.restart()
    t.equal(await note(), 'backed up')
  })
})
