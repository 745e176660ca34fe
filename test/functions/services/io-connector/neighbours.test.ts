import { join } from 'node:path'
import t from 'tap'
import { plugin, scratch, startSquall } from '../../../support/gateway.ts'
import { killGpioSidecar } from '../../../support/gpio.ts'
import { only } from '../../../support/lean.ts'
import { mountNamespace, namespaces } from '../../../support/namespaces.ts'

const power = `
import { declarePlugin, Type } from 'squall-gateway/plugin'
const { method, property, event, service } = declarePlugin()
const called = event({ name: 'called', summary: 'A call came.', params: Type.Object({}) })
const echo = (name) =>
  method({ name, summary: 'Tells of the call.', privilege: 'write', params: Type.Object({}), handler: (c, params) => c.emit(called, params) })
const state = property({ name: 'state', summary: 'The power state.', value: Type.String(), get: () => 'On' })
export default service({ classname: 'Power', summary: 'Stands in for Thunder.', interfaces: [], members: [called, state, echo('setstate'), echo('pair')] })
`

const withPins = (pins, ...more) => ({
  plugins: [...only('IOConnector', 'Simulator'), plugin('IOConnector', { pins }), ...more],
})

t.test('a press reaches the service that its handler names', async (t) => {
  const handlers = [{ name: 'PowerDown' }, { name: 'RemotePairing', config: { callsign: 'Power', producer: 'rf4ce' } }]
  handlers.push({ name: 'BluetoothScan' })
  const config = withPins(
    handlers.map((handler, id) => ({ id, mode: 'Both', handlers: [handler] })),
    { callsign: 'Power', locator: 'power.js', startmode: 'Activated', configuration: { root: { starttimeout: 60 } } },
  )
  const gateway = await startSquall(t, { config, folder: scratch(t, { 'power.js': power }) })
  const press = async (id) => {
    for (const value of [1, 0]) await gateway.call('Simulator.1.setpin', { id, value })
  }
  const calls = await (await gateway.connect()).subscribe('Power', 'called')
  await press(0)
  t.same(await calls.next(), { state: 'ActiveStandby', waittime: 0 })
  await press(1)
  t.same(await calls.next(), { device: 'rf4ce' })

  await gateway.call('Controller.1.activate', { callsign: 'BluetoothControl' })
  const scans = await (await gateway.connect()).subscribe('BluetoothControl', 'scanstarted')
  await press(2)
  t.match(await scans.next(), { type: 'LowEnergy' })
})

t.test('on a full disk pins go on, and a write says that it will not last', { skip: namespaces.missing }, async (t) => {
  const folder = scratch(t)
  const state = join(folder, 'state')
  const { launcher, sh } = await mountNamespace(t)
  sh('mkdir "$1"; mount -t tmpfs -o size=4m disk "$1"', state)
  const config = withPins([
    { id: 1, mode: 'Active' },
    { id: 2, mode: 'Both' },
  ])
  let gateway = await startSquall(t, { folder, launcher, config })
  const pin = (id, value?) => gateway.call(`IOConnector.1.pin@${id}`, value)
  await pin(1, 1)

  sh('cat /dev/zero >>"$1/filler" || true', state)
  t.equal(await pin(1, 1), null, 'a repeated value needs no disk')
  await t.rejects(pin(1, 0), {
    error: 'ERROR_WRITE_ERROR',
    detail: /pin 1 is 0 now, but only until the gateway restarts/,
  })
  await killGpioSidecar(gateway)
  await gateway.call('Simulator.1.setpin', { id: 2, value: 1 })
  t.same([await pin(1), await pin(2)], [0, 1])

  sh('rm "$1/filler"', state)
  await pin(1, 0)
  gateway = await gateway.restart()
  t.equal(await pin(1), 0)
})
