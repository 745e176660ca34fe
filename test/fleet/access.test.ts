import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { scratch, squall } from '../support/gateway.ts'
import { passwordOf, startBroker } from './broker.ts'
import { cycle, logged, plainBackend, request, startGateway, startLinked, worker, workerState } from './support.ts'

const broker = await startBroker(t, { users: ['one', 'other'] })
const ping = request('Controller.1.exists', { method: 'activate' })

await t.test("one gateway's credentials can neither call nor read another", async (t) => {
  const gateway = await startLinked(t, broker.fleet('one', { scopes: ['*:*'] }))
  const backend = await plainBackend(t, broker)
  await backend.subscribeAsync('squall/one/events', { qos: 1 })
  const login = { username: 'other', password: passwordOf('other'), clientId: 'one' }
  const other = await broker.client(t, broker.fleet('other').url, login)
  await other.subscribeAsync(['#', 'squall/one/+', 'squall/replies/#', '$share/all/squall/one/events'], { qos: 1 })

  for (const topic of ['squall/one/rpc', 'squall/one/events', 'squall/one/status', 'squall/replies/one/x']) {
    await t.rejects(other.publishAsync(topic, request('Controller.1.deactivate', worker), { qos: 1 }), { code: 0x87 })
  }
  t.equal((await backend.ask('one', ping)).result, true)
  t.equal(await workerState(gateway), 'Activated')
  await cycle(gateway)
  const { cursor } = await gateway.call('Events.1.read')
  await backend.messages.next(({ body }) => body.cursor === cursor)

  await backend.send('other', ping)
  await other.messages.next()
  t.strictSame(
    other.messages.all.map(({ topic }) => topic).filter((topic) => topic !== 'squall/other/rpc'),
    [],
  )
  t.notMatch(gateway.output.all.join('\n'), /link is down/, 'nor take over its connection')
})

await t.test('a client certificate logs in, and a login may stand in the URL', async (t) => {
  const backend = await plainBackend(t, broker)
  const { ca, ports } = broker
  await startLinked(t, { url: `mqtts://127.0.0.1:${ports.certificate}`, id: 'third', ca, ...broker.certify('third') })
  t.equal((await backend.ask('third', ping)).result, true)
  const url = `mqtt://other:${encodeURIComponent(passwordOf('other'))}@127.0.0.1:${ports.backend}`
  const gateway = await startLinked(t, { url, id: 'other' })
  t.equal((await backend.ask('other', ping)).result, true)
  const { stdout } = await squall(['check', '--config', join(gateway.folder, 'config.json')])
  t.match(JSON.parse(stdout).fleet, { username: 'other', password: '(secret)', scopes: ['*:read', '*:access'] })
  t.notMatch(stdout + gateway.output.all.join('\n'), /pass( |%20)word/)
})

await t.test('a broker that is not trusted is reported, and a mended file is taken up', async (t) => {
  const ca = join(scratch(t, { 'ca.crt': readFileSync(broker.certify('stranger').certificate) }), 'ca.crt')
  const gateway = await startGateway(t, broker.fleet('one', { ca }))
  t.match(await logged(gateway, /link is down/), /SIGNATURE|CERT/)
  t.equal(await workerState(gateway), 'Activated')
  writeFileSync(ca, readFileSync(broker.ca))
  await logged(gateway, /is up/)
})

await t.test('an id with wildcards is reported, and the local API is unaffected', async (t) => {
  const gateway = await startGateway(t, broker.fleet('shop/+'))
  t.match(await logged(gateway, /fleet link is off/), /config.json:1: fleet.id is wrong.*wildcards/)
  t.equal(await workerState(gateway), 'Activated')
  t.match(await squall(['check', '--config', join(gateway.folder, 'config.json')]), { code: 1, stderr: /fleet.id/ })
})
