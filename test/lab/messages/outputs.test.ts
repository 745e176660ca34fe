import { existsSync, readFileSync, rmSync } from 'node:fs'
import t from 'tap'
import { plugin, startSquall } from '../../support/gateway.ts'
import { withOnly } from '../../support/services.ts'
import { until } from '../../support/waiting.ts'
import { daemon, inGuest } from '../daemons.ts'

const volatilepath = '/run/lab/small'
await inGuest('mkdir -p "$1" && mount -t tmpfs -o size=64k tmpfs "$1"', volatilepath)
const gateway = await startSquall(t, {
  mode: 'serve',
  // As a daemon is started: without a console.
  launcher: ['sh', '-c', 'exec "$@" 2>/dev/null', 'sh'],
  config: {
    volatilepath,
    messaging: { tracing: { settings: [{ module: 'Sidecar_procfs', enabled: true }] } },
    plugins: withOnly(['Processes'], [plugin('MessageControl', { filepath: 'log' })]),
  },
})

const [syslog, file] = ['/run/lab/syslog', `${volatilepath}/MessageControl/log`]
const trace = (name) => gateway.call('Processes.1.find', { name })
const linesOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [])
const lineIn = (path, text) => until(() => linesOf(path).find((line) => line.includes(text)), `${text} in ${path}`)

await t.test('without a console, messages go to the system logger', async (t) => {
  await trace('100%s%n')
  const line = await lineIn(syslog, '"100%s%n"')
  t.match(
    line,
    new RegExp(String.raw` user\.notice squall\[${gateway.pid}\]: \[[\d:]{8}\]:\[Sidecar_procfs\]:\[Information\]: `),
  )
})

await t.test('a frozen logger holds up nobody, and loses nothing', async (t) => {
  const pid = daemon('syslogd').pid()
  process.kill(pid, 'SIGSTOP')
  // More than the kernel queues for a datagram socket.
  for (let count = 1; count <= 30; count++) await trace(`frozen ${count}`)
  await lineIn(file, '"frozen 30"')
  process.kill(pid, 'SIGCONT')
  await lineIn(syslog, '"frozen 30"')
  t.equal(linesOf(syslog).filter((line) => line.includes('"frozen')).length, 30)
})

await t.test('a logger that restarts gets what it missed', async (t) => {
  await daemon('syslogd', t).stop()
  await trace('absent')
  await lineIn(file, 'The syslog output failed')
  await daemon('syslogd').start()
  t.ok(await lineIn(syslog, '"absent"'))
})

await t.test('a full disk is reported, and the file goes on in whole lines once there is room', async (t) => {
  await inGuest('cat /dev/zero >"$1" 2>/dev/null || true', `${volatilepath}/filler`)
  await trace('x'.repeat(5000))
  t.match(await lineIn(syslog, 'The file output failed'), /ENOSPC/)
  rmSync(`${volatilepath}/filler`)
  await lineIn(file, 'The file output works again')
  t.match(
    linesOf(file).filter((line) => line.includes('xxx')),
    [/^\[[^"]+"x+ \[cut\]$/],
  )
})
