import { readdirSync, readFileSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import t from 'tap'
import { startSquall } from '../support/gateway.ts'
import { slot } from '../support/lean.ts'
import { command } from '../support/processes.ts'
import { makeLoad } from './load.ts'

const seconds = Number(process.env.SQUALL_SOAK_SECONDS ?? 600)
const turnsPerSecond = Number(process.env.SQUALL_SOAK_RATE ?? 25)
/** Longer than the life after which a sidecar's back-off starts afresh. */
const killEverySeconds = 12
const slack = { residentMiB: 4, descriptors: 2, children: 0 }

const gateway = await startSquall(t, { config: { plugins: [slot('Slot'), command('Worker', ['sleep', '3000'])] } })
const resident = await gateway.connect()
const events = await resident.subscribe('Controller', 'all')
const load = await makeLoad(gateway, resident)

function sample() {
  const read = (file) => readFileSync(`/proc/${gateway.pid}/${file}`, 'utf8')
  return {
    residentMiB: Number(/RssAnon:\s+(\d+)/.exec(read('status'))[1]) / 1024,
    descriptors: readdirSync(`/proc/${gateway.pid}/fd`).length,
    children: read(`task/${gateway.pid}/children`).split(' ').length - 1,
  }
}

const samples = []
const startedMs = performance.now()
const elapsed = () => (performance.now() - startedMs) / 1000
for (let turn = 0; elapsed() < seconds; turn++) {
  await load.turn(turn)
  if (elapsed() >= samples.length) samples.push(sample())
  if (elapsed() >= (load.tally.kills + 1) * killEverySeconds) await load.killSidecar()
  await delay(Math.max(0, (turn / turnsPerSecond - elapsed()) * 1000))
}

/** The lower quartile of one fifth of the run: garbage and open sockets come and go, but a leak lifts the floor. */
function floorOf(figure, fifth) {
  const part = samples.slice((samples.length * fifth) / 5, (samples.length * (fifth + 1)) / 5)
  return part.map((each) => each[figure]).sort((a, b) => a - b)[Math.floor(part.length / 4)]
}

await t.test('memory, descriptors and children are flat', async (t) => {
  t.comment(`${seconds} s: ${JSON.stringify({ ...load.tally, events: events.all.length })}`)
  for (const [figure, allowed] of Object.entries(slack)) {
    const floors = [0, 1, 2, 3, 4].map((fifth) => floorOf(figure, fifth))
    // The first two fifths are the warm-up: code is compiled, caches fill and the heap finds its size.
    t.ok(floors[4] - floors[2] <= allowed, `${figure} is flat: ${floors.map((each) => +each.toFixed(1)).join(' ')}`)
  }
  t.ok(events.all.length > 0 && load.tally.kills > 0)
  t.strictSame(
    gateway.output.all.filter((line) => /A call failed|Warning:/.test(line)),
    [],
  )
  t.equal(await gateway.stop(), 0)
})
