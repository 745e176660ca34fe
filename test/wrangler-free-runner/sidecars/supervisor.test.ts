import { join } from 'node:path'
import { build } from 'esbuild'
import t from 'tap'
import { Launcher } from '../../../wrangler-free-runner/processes/launcher.ts'
import { Supervisor } from '../../../wrangler-free-runner/sidecars/supervisor.ts'
import { scratch } from '../../support/gateway.ts'
import { isRunning } from '../../support/processes.ts'
import { Inbox } from '../../support/waiting.ts'

const folder = scratch(t, { 'broken.mjs': 'process.exit(9)' })
const entryPoints = ['test/wrangler-free-runner/sidecars/counter-sidecar.ts']
await build({ entryPoints, bundle: true, platform: 'node', format: 'esm', outfile: join(folder, 'counter.mjs') })

const log = { write() {}, trace() {}, report() {}, stream() {} }
function supervise(t, name) {
  const launcher = new Launcher({ add: async () => {}, remove: async () => {} }, 'test', log)
  const supervisor = new Supervisor({ name, simulated: false, launcher, log, entry: join(folder, `${name}.mjs`) })
  t.teardown(() => supervisor.stop())
  return supervisor
}

t.test('a supervised sidecar', async (t) => {
  const supervisor = supervise(t, 'counter')
  const events = new Inbox()
  const deaths = new Inbox()
  const counter = await supervisor.join({
    deadlinesMs: { stall: 50, freeze: 50 },
    resync: (calls) => calls.add(100),
    onEvent: (event) => events.push(event),
    onDeath: () => deaths.push('death'),
  })

  await t.test('carries results, bytes, events and errors', async (t) => {
    t.equal(await counter.add(1), 101)
    t.strictSame(events.all, [{ count: 100 }, { count: 101 }])
    t.same([...(await counter.echo(new Uint8Array([0, 255])))], [0, 255])
    await t.rejects(counter.refuse(), { error: 'ILLEGAL_STATE', message: 'not now' })
  })

  await t.test('is kept when a call misses its deadline', async (t) => {
    await t.rejects(counter.stall(), { error: 'TIMEDOUT', message: /did not finish stall within \d+ ms/ })
    t.equal(await counter.add(1), 102)
  })

  await t.test('is restarted after a crash, and brought in line before the next call', async (t) => {
    await t.rejects(counter.crash(), { error: 'UNAVAILABLE', message: /exited with code 3/ })
    await deaths.next()
    t.equal(await counter.add(1), 101)
  })

  await t.test('is killed and restarted when it hangs', async (t) => {
    const { pid } = supervisor
    await t.rejects(counter.freeze(), { error: 'TIMEDOUT' })
    await deaths.next()
    t.equal(await counter.add(1), 101)
    t.notOk(isRunning(pid))
  })
})

t.test('a sidecar that cannot start says how it ended', async (t) => {
  await t.rejects(supervise(t, 'broken').join({}), { error: 'UNAVAILABLE', message: /exited with code 9/ })
})
