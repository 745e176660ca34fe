import { existsSync, readFileSync, realpathSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { scratch, startWithoutHardware } from '../support/gateway.ts'
import { command, gone, isRunning, sleepers, uniqueSeconds, watching } from '../support/processes.ts'
import { until } from '../support/waiting.ts'

const onDemand = { startmode: 'Deactivated' }

/** A wrapper with a child, a daemon that has left the session, and a child without any environment. */
const family = (seconds) => [
  'sh',
  '-c',
  `(setsid sleep ${seconds} &); env -i sleep ${seconds} & sleep ${seconds}; exit`,
]
const grown = (seconds) => until(() => sleepers(seconds).length === 3 && sleepers(seconds))

t.test('commands', async (t) => {
  const [wrapped, stubborn] = [uniqueSeconds(), uniqueSeconds()]
  const folder = scratch(t)
  const oddName = 'a) S 1 (b c'
  symlinkSync(realpathSync('/bin/sleep'), join(folder, oddName))
  const report = 'printf "%s\\n" "$PWD" "$GREETING" "$@" > report.tmp; mv report.tmp report; exec sleep 300'
  const plugins = [
    command('Wrapper', family(wrapped)),
    command('Stubborn', ['sh', '-c', `trap "" TERM; sleep ${stubborn}; exit`], { stoptimeout: 0.2 }),
    command('Odd', [join(folder, oddName), '300']),
    command('Literal', ['sh', '-c', report, 'sh', '$(id); *', '+%s', '%volatilepath%/x'], {
      environment: { GREETING: 'héllo there' },
      directory: '%persistentpath%',
    }),
    command(
      'Chatty',
      ['sh', '-c', 'head -c 3000000 /dev/zero | tr "\\0" x | tee /dev/stderr; touch drained; exec sleep 300'],
      {
        directory: '%volatilepath%',
      },
    ),
    command('Missing', ['no-such-command-here']),
    command('Nowhere', ['sleep', '1'], { directory: '/no/such/folder' }, onDemand),
    command('Misspelt', ['sleep', '1'], { directory: '%persistantpath%' }, onDemand),
    watching({ callsign: 'Wrapper' }, { callsign: 'Odd', memory: 0.05, operational: 0.05 }),
  ]
  const gateway = await startWithoutHardware(t, { folder, config: { plugins } })
  const client = await gateway.connect()
  const activate = (callsign) => client.call('Controller.1.activate', { callsign })

  await t.test('killing only the wrapper leaves none of its children by the time of the restart', async (t) => {
    const children = await grown(wrapped)
    const actions = await client.subscribe('Monitor', 'action')
    process.kill(await client.call('Wrapper.1.pid'), 'SIGKILL')
    await actions.next()
    t.strictSame(children.filter(isRunning), [])
  })

  await t.test('deactivating ends the whole tree before the reply', async (t) => {
    await grown(wrapped)
    await client.call('Controller.1.deactivate', { callsign: 'Wrapper' })
    t.strictSame(sleepers(wrapped), [])
  })

  await t.test('what ignores SIGTERM gets SIGKILL, and other transitions are refused meanwhile', async (t) => {
    await until(() => sleepers(stubborn).length === 1)
    const replies = ['deactivate', 'deactivate', 'activate'].map((method) =>
      client.request(`Controller.1.${method}`, { callsign: 'Stubborn' }),
    )
    t.match(await Promise.all(replies), [{ result: null }, { error: { code: -31012 } }, { error: { code: -31005 } }])
    t.strictSame(sleepers(stubborn), [])
  })

  await t.test('a name that imitates the fields of /proc/PID/stat is read right, and causes no restart', async (t) => {
    const pid = await client.call('Odd.1.pid')
    await until(async () => (await client.call('Monitor.1.measurementdata@Odd')).count > 3)
    const info = await client.call(`Processes.1.info@${pid}`)
    t.has(info, { name: oddName, parent: gateway.pid, state: 'S' })
    t.has(await client.call('Monitor.1.measurementdata@Odd'), { operational: true, resident: { last: info.resident } })
    t.equal(await client.call('Odd.1.pid'), pid)
  })

  await t.test('arguments reach the command as written, but for path variables', async (t) => {
    const directory = join(gateway.state, 'persistent/Literal')
    await until(() => existsSync(join(directory, 'report')))
    const lines = readFileSync(join(directory, 'report'), 'utf8').trimEnd().split('\n')
    t.strictSame(lines, [directory, 'héllo there', '$(id); *', '+%s', join(gateway.state, 'volatile/Literal/x')])
  })

  await t.test('a command has a process group of its own', async (t) => {
    const pid = await client.call('Literal.1.pid')
    t.equal(Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[4]), pid)
  })

  await t.test('output far beyond a pipe is drained', async (t) => {
    t.ok(await until(() => existsSync(join(gateway.state, 'volatile/Chatty/drained'))))
  })

  await t.test('a command that cannot start says why', async (t) => {
    await t.rejects(activate('Missing'), { code: -31006, detail: /no-such-command-here was not found/ })
    await t.rejects(activate('Nowhere'), { code: -31006, detail: /\/no\/such\/folder does not exist/ })
    await t.rejects(activate('Misspelt'), { code: -31006, detail: /%persistantpath% is not a path variable/ })
    await t.rejects(client.call('Missing.1.pid'), { code: -31002, detail: /was not found/ })
  })
})

t.test('after SIGKILL of the runner', async (t) => {
  const [wrapped, bare, bystander] = [uniqueSeconds(), uniqueSeconds(), uniqueSeconds()]
  const plugins = [command('Wrapper', family(wrapped)), command('Bare', ['env', '-i', 'sleep', bare])]
  const first = await startWithoutHardware(t, { config: { plugins } })
  const other = await startWithoutHardware(t, { config: { plugins: [command('Wrapper', family(bystander))] } })
  const old = [...(await grown(wrapped)), ...(await until(() => sleepers(bare).length > 0 && sleepers(bare)))]
  const others = await grown(bystander)
  const { pid: sidecar } = await first.call('Controller.1.status@Processes')

  await first.stop('SIGKILL')
  await gone(sidecar)
  t.pass('its sidecar exits by itself')

  const second = await first.restart()
  t.strictSame(old.filter(isRunning), [], 'the next runner ends what it left')
  await grown(wrapped)
  t.equal((await until(() => sleepers(bare).length > 0 && sleepers(bare))).length, 1, 'and runs one copy')
  t.strictSame(sleepers(bystander), others, "another gateway's processes are left alone")

  t.strictSame([await second.stop(), await other.stop('SIGINT')], [0, 0])
  t.strictSame([wrapped, bare, bystander].flatMap(sleepers), [], 'a shutdown leaves nothing')
})
