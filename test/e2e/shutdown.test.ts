import t from 'tap'
import { ask, openTcp } from '../support/access.ts'
import { startSquall } from '../support/gateway.ts'
import { only } from '../support/lean.ts'
import { command, isRunning } from '../support/processes.ts'
import { until } from '../support/waiting.ts'

/** A gateway whose `Processes` calls hang until its sidecar gets SIGCONT. */
async function stalledGateway(t, draintimeout) {
  const plugins = [...only('Processes'), command('Worker', ['sleep', '300'])]
  const gateway = await startSquall(t, {
    config: { security: { loopback: ['*:*'], limits: { draintimeout } }, plugins },
  })
  const [sidecar, worker] = [(await gateway.call('services@Processes')).pid, await gateway.call('Worker.1.pid')]
  process.kill(sidecar, 'SIGSTOP')
  return { gateway, sidecar, worker, client: await gateway.connect() }
}

t.test('SIGTERM answers the calls under way, refuses new ones, stops the children and exits 0', async (t) => {
  const { gateway, sidecar, worker, client } = await stalledGateway(t, 30)
  const overHttp = await openTcp(t, gateway.url)
  overHttp.socket.write('GET /api/Processes/info HTTP/1.1\r\nhost: localhost\r\n\r\n')
  const overSocket = client.call(`Processes.1.info@${worker}`)
  await client.call('version')
  await ask(`${gateway.url}/health`)

  process.kill(gateway.pid, 'SIGHUP')
  const exited = gateway.stop()
  await until(async () => (await client.request('version')).error?.data.error === 'ERROR_PENDING_SHUTDOWN')
  t.match(await ask(`${gateway.url}/health`), { status: 503, body: /shutting down/ })
  process.kill(sidecar, 'SIGCONT')

  t.match(await overSocket, { name: 'sleep' })
  t.match(await overHttp.answer, /^HTTP\/1.1 200/)
  t.equal(await client.closed, 1001)
  t.equal(await exited, 0)
  t.strictSame([sidecar, worker].filter(isRunning), [])
})

t.test('a call that hangs does not keep the gateway from stopping', async (t) => {
  const { gateway, sidecar, worker, client } = await stalledGateway(t, 0.2)
  client.socket.send(JSON.stringify({ id: 'hanging', method: 'Processes.1.info' }))
  await client.call('version')
  t.equal(await gateway.stop(), 0)
  t.ok(await gateway.output.next((line) => /1 calls still unanswered/.test(line)))
  t.strictSame([sidecar, worker].filter(isRunning), [])
})
