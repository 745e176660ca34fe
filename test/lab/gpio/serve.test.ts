import { setTimeout as delay } from 'node:timers/promises'
import t from 'tap'
import { plugin, startSquall } from '../../support/gateway.ts'
import { gpioSidecar, killGpioSidecar } from '../../support/gpio.ts'
import { only } from '../../support/lean.ts'
import { until } from '../../support/waiting.ts'
import { bench } from './bench.ts'

const pins = [
  { id: 12, mode: 'Low' },
  { id: 13, mode: 'High' },
  { id: 14, mode: 'Both', activelow: true, bias: 'PullUp' },
  { id: 15, mode: 'Both', debounce: bench.debounceMs },
  { id: 16, mode: 'Active' },
  { id: 17, mode: 'Inactive', activelow: true },
  { id: 18, mode: 'Output' },
  { id: 19, mode: 'Both' },
  { id: 23, mode: 'Both' },
  { id: 25, mode: 'Both' },
].map((pin) => ({ ...pin, chip: bench.chip }))
const button = { id: 189, mode: 'Both', name: 'BUTTON', handlers: [{ name: 'Reporter', config: 'long', start: 0.2 }] }
const notAChip = { id: 200, chip: '/dev/null', line: 0 }

bench.pull(18, 1)
const free = await bench.occupy(19)
const drivenAtStart = bench.record()
const config = { plugins: [plugin('IOConnector', { pins: [...pins, button, notAChip] }), ...only('IOConnector')] }
let gateway = await startSquall(t, { mode: 'serve', config })
const client = await gateway.connect()
const pin = (id, value?) => gateway.call(`IOConnector.1.pin@${id}`, value)
const watch = (id, event = 'activity') => client.subscribe('IOConnector', event, { id: `${id}.lab` })
const outputs = () => [16, 17, 18].map(bench.level)

t.test('outputs start as their modes say, without a pulse', async (t) => {
  t.same(drivenAtStart(), [1, 1, 1], 'the activelow one is claimed already high')
  t.same(outputs(), [1, 1, 1])
  t.same([await pin(16), await pin(17), await pin(18)], [1, 0, 1])
})

t.test('an edge arrives as activity in each input mode', async (t) => {
  const [low, high, both] = [await watch(12), await watch(13), await watch(14)]
  bench.pull(14, 0)
  await both.next()
  for (const level of [1, 0, 1, 0]) {
    for (const line of [12, 13, 14]) bench.pull(line, level)
    await Promise.all([(level ? high : low).next(), both.next()])
  }
  const values = (inbox) => inbox.all.map(({ value }) => value)
  t.same(low.all, [{ value: 0 }, { value: 0 }])
  t.same(values(high), [1, 1])
  t.same(values(both), [1, 0, 1, 0, 1])
})

t.test('a bouncing button is reported as 1, 0, 1', async (t) => {
  const activity = await watch(15)
  for (const level of [1, 0, 1]) {
    for (const bounce of [level, 1 - level, level, 1 - level, level]) bench.pull(15, bounce)
    await activity.next()
    t.equal(await pin(15), level)
  }
  t.same(activity.all, [{ value: 1 }, { value: 0 }, { value: 1 }])
})

t.test("a press is timed by the kernel's clock, even while the sidecar is held up", async (t) => {
  const [releases, reports] = [await watch(189, 'release'), await watch(189, 'report')]
  const sidecar = gpioSidecar(gateway)
  process.kill(sidecar, 'SIGSTOP')
  const startMs = performance.now()
  bench.pull(20, 1)
  await delay(1000)
  bench.pull(20, 0)
  const atMostMs = performance.now() - startMs
  await delay(500)
  process.kill(sidecar, 'SIGCONT')
  const { holdtime } = await releases.next()
  t.ok(holdtime > 500 && holdtime < atMostMs + 400, `${holdtime} ms`)
  t.same(await reports.next(), { holdtime, config: 'long' })
})

t.test('a written output is read back from outside, and arrives as activity', async (t) => {
  for (const [id, value, level] of [
    [16, 0, 0],
    [17, 1, 0],
    [18, 0, 0],
    [16, 1, 1],
  ]) {
    const activity = await client.subscribe('IOConnector', 'activity', { index: id, id: `wrote${value}` })
    t.equal(await pin(id, value), null)
    t.equal(bench.level(id), level)
    t.same(await activity.next(), { value })
  }
})

t.test('faults name their cause, and a freed line starts to work', async (t) => {
  await t.rejects(pin(12, 1), { error: 'ERROR_NOT_SUPPORTED', detail: /is an input/ })
  await t.rejects(pin(200), { error: 'ERROR_UNAVAILABLE', detail: /\/dev\/null is not a GPIO chip/ })
  await t.rejects(pin(19), { error: 'ERROR_UNAVAILABLE', detail: /busy, held by "gpioset"/ })
  await free()
  await gateway.output.next((line) => line.includes('Pin 19 of IOConnector is available now'))
  const activity = await watch(19)
  bench.pull(19, 1)
  t.same(await activity.next(), { value: 1 })
})

t.test('a flood of edges while the runner is held up is cut short, and ends at the settled level', async (t) => {
  const activity = await watch(25)
  const sidecar = gpioSidecar(gateway)
  const edges = 3001
  process.kill(gateway.pid, 'SIGSTOP')
  for (let count = 1; count <= edges; count++) bench.pull(25, count % 2)
  process.kill(gateway.pid, 'SIGCONT')
  await gateway.output.next((line) => line.includes('Pin 25 of IOConnector changes too fast'))
  t.equal(await pin(25), 1)
  await until(() => activity.all.at(-1)?.value === 1)
  t.ok(activity.all.length < edges / 2, `${activity.all.length} events`)
  t.equal(gpioSidecar(gateway), sidecar, 'it was not taken for hung')
})

t.test('after the sidecar dies, outputs are claimed at their values and a missed edge is reported', async (t) => {
  const activity = await watch(23)
  const driven = bench.record()
  process.kill(gpioSidecar(gateway), 'SIGSTOP')
  bench.pull(23, 1)
  await killGpioSidecar(gateway)
  t.same(driven(), [1, 0, 0])
  t.same(outputs(), [1, 0, 0])
  t.same(await activity.next(), { value: 1 })
})

t.test('after the gateway is killed, outputs are claimed at their values', async (t) => {
  const driven = bench.record()
  gateway = await gateway.restart({ signal: 'SIGKILL' })
  t.same(driven(), [1, 0, 0])
  t.same(outputs(), [1, 0, 0])
  t.same([await pin(16), await pin(17), await pin(18)], [1, 1, 0])
})

t.test('deactivation frees the lines', async (t) => {
  await gateway.call('Controller.1.deactivate', { callsign: 'IOConnector' })
  await until(() => bench.level(16) === 0)
  t.ok(await (await bench.occupy(16))())
})
