import { setTimeout as delay } from 'node:timers/promises'
import { plugin } from '../support/gateway.ts'
import { command, watching } from '../support/processes.ts'
import { until } from '../support/waiting.ts'
import { interleave, millisecondsOf, rateOf } from './support/interleave.ts'
import { times } from './support/load.ts'
import { watchButton } from './support/pins.ts'
import { atMost, sides } from './support/rows.ts'
import { scoped } from './support/scope.ts'
import { prepareFolder, startGateway } from './support/servers.ts'
import { cpuMs, ownProcesses, pssMiB } from './support/usage.ts'

const [few, many] = [100, 1000]
const millisecondsEach = async (step) => 1000 / (await rateOf(step))

async function processes(t, count) {
  const callsigns = times(count, (n) => `Worker${n}`)
  const workers = callsigns.map((callsign) => command(callsign, ['sleep', '600']))
  const plugins = [...workers, watching(...callsigns.map((callsign) => ({ callsign })))]
  const prepared = await prepareFolder(t)
  const startMs = performance.now()
  const gateway = await startGateway(t, { plugins, prepared })
  const start = performance.now() - startMs
  const own = ownProcesses(gateway.pid)
  const beforeMs = cpuMs(own)
  await delay(2000)
  const watch = (cpuMs(own) - beforeMs) / 2
  return { start, watch, memory: pssMiB(own), stop: await millisecondsOf(gateway.stop) }
}

async function devices(t, count) {
  const gateway = await startGateway(t, { plugins: [plugin('BluetoothControl', { maxdevices: 2 * many })] })
  const client = await gateway.connect({ headers: gateway.headers }, t)
  const list = () => client.call('BluetoothControl.1.getdevicelist')
  for (let n = 0; n < count; n++) {
    const address = `02:BE:00:00:${Buffer.of(n >> 8).toString('hex')}:${Buffer.of(n & 0xff).toString('hex')}`
    await client.call('Simulator.1.adddevice', { address, name: `Keyboard ${n}`, kind: 'keyboard' })
  }
  const scan = await millisecondsOf(async () => {
    await client.call('BluetoothControl.1.scan', { type: 'LowEnergy', timeout: 30 })
    await until(async () => (await list()).length >= count, `a scan to find ${count} devices`)
  })
  return { scan, list: await millisecondsEach(list), memory: pssMiB(ownProcesses(gateway.pid)) }
}

async function subscribers(t, count) {
  const gateway = await startGateway(t)
  const press = await watchButton(t, gateway, count)
  await rateOf(press)
  return { event: await millisecondsEach(press), memory: pssMiB(ownProcesses(gateway.pid)) }
}

const memory = ['memory of the gateway', 'MiB']
const figures = [
  [
    'watched processes',
    processes,
    { start: ['start', 'ms'], watch: ['watching', 'CPU ms/s'], stop: ['stop', 'ms'], memory },
  ],
  ['devices', devices, { scan: ['a scan that finds all', 'ms'], list: ['listing them', 'ms'], memory }],
  ['subscribers', subscribers, { event: ['one event to all', 'ms'], memory }],
]

/** The baseline is the gateway itself, with a tenth of the count. */
export async function growth() {
  const rows = []
  for (const [things, measure, fields] of figures) {
    const works = { ours: () => scoped((t) => measure(t, many)), baseline: () => scoped((t) => measure(t, few)) }
    const samples = await interleave(works, { rounds: 3, warmUps: 0 })
    for (const [field, [what, unit]] of Object.entries(fields)) {
      rows.push({ work: `1,000 ${things}: ${what}`, unit, ...sides(samples, field), target: atMost(many / few) })
    }
  }
  return rows
}
