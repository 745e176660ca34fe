import { execFileSync } from 'node:child_process'
import t from 'tap'
import { startWithoutHardware } from '../support/gateway.ts'
import { command, isRunning, sleepers, statm, uniqueSeconds, watching } from '../support/processes.ts'
import { until } from '../support/waiting.ts'

const seconds = uniqueSeconds()
const config = {
  plugins: [
    command('Worker', ['sleep', seconds], { environment: {}, directory: '%persistentpath%' }),
    watching({ callsign: 'Worker', memorylimit: 200000, restart: { limit: 3, window: 60 } }),
  ],
}

async function observe(gateway) {
  const client = await gateway.connect()
  const actions = await client.subscribe('Monitor', 'action')
  const statuses = await client.subscribe('Monitor', 'statuschanged')
  const states = await client.subscribe('Controller', 'statechange', { index: 'Worker' })
  await states.next(({ state }) => state === 'Activated')
  /** Kills the worker, and resolves with what Monitor did once that is done. */
  const kill = async () => {
    process.kill(await client.call('Worker.1.pid'), 'SIGKILL')
    const { action } = await actions.next()
    if (action === 'Activate') await states.next(({ state }) => state === 'Activated')
    return action
  }
  return { client, actions, statuses, states, kill }
}

t.test('a watched command', async (t) => {
  const gateway = await startWithoutHardware(t, { config })
  const { client, actions, statuses, states, kill } = await observe(gateway)

  await t.test('is measured as /proc shows it', async (t) => {
    await client.call('Monitor.1.resetstats', { callsign: 'Worker' })
    await until(async () => (await client.call('Monitor.1.measurementdata@Worker')).count > 0)
    const [{ measurements, observable }] = await client.call('Monitor.1.status@Worker')
    const pageBytes = Number(execFileSync('getconf', ['PAGESIZE']))
    const pages = statm(sleepers(seconds)[0])
    t.equal(observable, 'Worker')
    t.equal(measurements.allocated.last, pages.allocated * pageBytes)
    // Newer kernels count resident pages per CPU, and only `status` adds them up exactly.
    for (const figure of ['resident', 'shared']) {
      t.ok(Math.abs(measurements[figure].last / pageBytes - pages[figure]) < 128, figure)
      t.ok(measurements[figure].last > 0)
    }
    t.match(measurements, { process: { min: 1, max: 1, average: 1, last: 1 }, operational: true })
  })

  await t.test('is restarted three times with a limit of three, and then left down', async (t) => {
    const pids = new Set(sleepers(seconds))
    for (let round = 0; round < 3; round++) {
      t.equal(await kill(), 'Activate')
      t.equal(sleepers(seconds).length, 1)
      pids.add(sleepers(seconds)[0])
    }
    t.equal(pids.size, 4, 'each time a new process')
    t.equal(await kill(), 'StoppedRestarting')
    await statuses.next(({ action }) => action === 'RestartingStopped')

    const restart = { callsign: 'Worker', action: 'Activate', reason: 'Automatic' }
    const givingUp = {
      callsign: 'Worker',
      action: 'StoppedRestarting',
      reason: '3 attempts failed within the restart window',
    }
    t.strictSame(actions.all, [restart, restart, restart, givingUp])
    t.strictSame(statuses.all.slice(2), [
      { callsign: 'Worker', action: 'Activated' },
      { callsign: 'Worker', action: 'RestartingStopped' },
    ])
    t.strictSame(states.all.slice(1, 3), [
      { state: 'Deactivated', reason: 'Failure' },
      { state: 'Activated', reason: 'Automatic' },
    ])
    t.strictSame(sleepers(seconds), [])
    t.match(await client.call('Controller.1.status@Worker'), { state: 'Deactivated', failure: /killed by SIGKILL/ })
    t.match(await client.call('Monitor.1.measurementdata@Worker'), { operational: false })
    t.match(await (await fetch(`${gateway.url}/health`)).json(), { status: 'degraded' })
  })

  await t.test('has a fresh count after it was started by hand', async (t) => {
    await client.call('Controller.1.activate', { callsign: 'Worker' })
    await states.next(({ state, reason }) => state === 'Activated' && reason === 'Requested')
    t.equal(await kill(), 'Activate')
  })

  await t.test('is stopped and restarted when it no longer runs but has not exited', async (t) => {
    const frozen = await client.call('Worker.1.pid')
    process.kill(frozen, 'SIGSTOP')
    t.strictSame(await actions.next(), { callsign: 'Worker', action: 'Deactivate', reason: 'Failure' })
    t.ok(await statuses.next(({ action, reason }) => action === 'Deactivated' && reason === 'NotOperational'))
    t.match(await actions.next(), { action: 'Activate' })
    await states.next(({ state }) => state === 'Activated')
    t.notOk(isRunning(frozen))
  })

  await t.test('is not restarted after a user stopped it', async (t) => {
    const before = actions.all.length
    await client.call('Controller.1.deactivate', { callsign: 'Worker' })
    // A restart would have been immediate, and its event would be ahead of this reply.
    t.match(await client.call('Controller.1.status@Worker'), { state: 'Deactivated', failure: undefined })
    t.equal(actions.all.length, before)
    t.strictSame(sleepers(seconds), [])
  })
})

t.test('a limit and the restart count outlive SIGKILL of the runner', async (t) => {
  const first = await startWithoutHardware(t, { config })
  t.equal(await (await observe(first)).kill(), 'Activate')
  await first.call('Monitor.1.restartinglimits@Worker', { value: { limit: 2, window: 600 } })

  const second = await first.restart({ signal: 'SIGKILL' })
  t.strictSame(await second.call('Monitor.1.restartinglimits@Worker'), { limit: 2, window: 600 })
  t.equal(sleepers(seconds).length, 1, 'exactly one worker')
  const { kill } = await observe(second)
  t.strictSame([await kill(), await kill()], ['Activate', 'StoppedRestarting'])

  const edited = { plugins: [config.plugins[0], watching({ callsign: 'Worker', restart: { limit: 9, window: 9 } })] }
  const third = await second.restart({ config: edited })
  t.strictSame(await third.call('Monitor.1.restartinglimits@Worker'), { limit: 9, window: 9 }, 'an edited file wins')
})

t.test('a program that keeps allocating is stopped for its memory and started again', async (t) => {
  // The child of a wrapper, so that only a sum over the tree can see it. It stops at 400 MiB.
  const hog = 'const held = []; setInterval(() => held.length < 50 && held.push(Buffer.alloc(8 << 20, 1)), 20)'
  const plugins = [
    command('Hog', ['sh', '-c', '"$0" -e "$1"; exit', process.execPath, hog], {}, { startmode: 'Deactivated' }),
    watching({ callsign: 'Hog', memory: 0.1, memorylimit: 150_000 }),
  ]
  const client = await (await startWithoutHardware(t, { config: { plugins } })).connect()
  const all = await client.subscribe('Controller', 'all')
  await client.call('Controller.1.activate', { callsign: 'Hog' })
  const firstPid = await client.call('Hog.1.pid')
  await all.next(({ params }) => params.state === 'activated' && params.reason === 'Automatic')

  t.strictSame(
    all.all.slice(1, 7).map(({ event, params }) => [event, params.action ?? params.state, params.reason]),
    [
      ['action', 'Deactivate', 'MemoryExceeded'],
      ['statuschanged', 'Deactivated', 'ExceededMemory'],
      ['statechange', 'deactivated', 'MemoryExceeded'],
      ['action', 'Activate', 'Automatic'],
      ['statuschanged', 'Activated', undefined],
      ['statechange', 'activated', 'Automatic'],
    ],
  )
  t.notOk(isRunning(firstPid))
  const { resident, process: count } = await client.call('Monitor.1.measurementdata@Hog')
  t.ok(resident.max > 150_000 * 1024)
  t.equal(count.max, 2)
})
