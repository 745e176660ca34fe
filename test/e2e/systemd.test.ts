import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import t from 'tap'
import { listenForDatagrams } from '../support/datagrams.ts'
import { scratch, startSquall } from '../support/gateway.ts'
import { only } from '../support/lean.ts'

const config = { plugins: only() }

/** Stands in for systemd's notification socket. The lab tests the real one. */
const listenAt = (t, name) => listenForDatagrams(t, name).lines

t.test('it reports being ready, alive, reloading and stopping', async (t) => {
  const NOTIFY_SOCKET = join(scratch(t), 'notify')
  const heard = listenAt(t, NOTIFY_SOCKET)
  const gateway = await startSquall(t, { config, env: { NOTIFY_SOCKET, WATCHDOG_USEC: '300000' } })
  const nextState = () => heard.next((message) => message !== 'WATCHDOG=1')
  t.equal(await heard.next(), `READY=1\nSTATUS=Listening on ${gateway.url}`)
  t.same([await heard.next(), await heard.next()], ['WATCHDOG=1', 'WATCHDOG=1'])
  process.kill(gateway.pid, 'SIGHUP')
  t.match(await nextState(), /^RELOADING=1\nMONOTONIC_USEC=\d+$/)
  t.equal(await nextState(), 'READY=1')
  t.equal(await gateway.stop(), 0)
  t.match(await nextState(), /^STOPPING=1\n/)
})

t.test("it reaches an abstract socket, and leaves another process's watchdog alone", async (t) => {
  const NOTIFY_SOCKET = `@squall-test-${randomUUID()}`
  const heard = listenAt(t, NOTIFY_SOCKET)
  const env = { NOTIFY_SOCKET, WATCHDOG_USEC: '3000', WATCHDOG_PID: String(process.pid) }
  const gateway = await startSquall(t, { config, env })
  await gateway.call('Controller.1.version')
  await gateway.stop()
  await heard.next((message) => message.startsWith('STOPPING'))
  t.same(
    heard.all.map((message) => message.split('=')[0]),
    ['READY', 'STOPPING'],
  )
})

t.test('it runs on, and says so, if nobody listens', async (t) => {
  const gateway = await startSquall(t, { config, env: { NOTIFY_SOCKET: join(scratch(t), 'absent') } })
  t.match(await gateway.output.next((line) => line.includes('systemd')), /cannot be notified at .*ENOENT/)
  t.ok(await gateway.call('Controller.1.version'))
})
