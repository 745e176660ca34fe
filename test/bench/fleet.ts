import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import { connectFleet } from '../../wrangler-free-runner/client/index.ts'
import { startBroker } from '../fleet/broker.ts'
import { cycle, eventsOf, startLinked } from '../fleet/support.ts'
import { compile } from '../runner/compile.js'
import { scratch } from '../support/gateway.ts'
import { startRelay } from '../support/relay.ts'
import { until, within } from '../support/waiting.ts'

/** The same for every size, since each gateway adds a little to each turn of its process's event loop. */
const gatewaysPerProcess = 100
const startTimeoutMs = 400_000

/** Runs `work` with something that stands in for a test, and tears down what it started. */
async function scoped(work) {
  const teardowns = []
  try {
    return await work({ teardown: (undo) => teardowns.unshift(undo) })
  } finally {
    for (const undo of teardowns) await undo()
  }
}

const residentBytes = (pid) => 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1])

/** The CPU time of these processes' main threads, which other load on the machine disturbs less than wall time. */
const cpuMs = (pids) =>
  pids.reduce((sum, pid) => sum + Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e6, 0)

/** A Mosquitto of its own, with this many gateways linked to it over TLS. */
async function startFleet(t, host, count) {
  const ids = Array.from({ length: count }, (_, n) => `gateway-${String(n).padStart(5, '0')}`)
  const broker = await startBroker(t, { users: ids })
  const fleet = await connectFleet(broker.url)
  t.teardown(() => fleet.close())
  // With a listener, the gateways are rid of their start-up events before any call is timed.
  await fleet.watch(() => {})
  const emptyBytes = residentBytes(broker.pid)
  const folder = scratch(t)
  const pids = [process.pid, broker.pid]
  const hosts = Array.from({ length: Math.ceil(count / gatewaysPerProcess) }, async (_, n) => {
    const child = fork(host, { stdio: ['ignore', 'ignore', 'ignore', 'ipc'], execArgv: [] })
    const exited = once(child, 'exit')
    pids.push(child.pid)
    t.teardown(() => child.kill('SIGKILL') && exited)
    const own = ids.slice(n * gatewaysPerProcess, (n + 1) * gatewaysPerProcess)
    child.send({ folder, fleets: own.map((id) => broker.fleet(id)) })
    const [said] = await within(Promise.race([once(child, 'message'), exited]), 'gateways to start', startTimeoutMs)
    if (said !== 'started') throw new Error(`a process of gateways exited with ${said}`)
  })
  await Promise.all(hosts)
  const linked = async () => (await fleet.list()).filter(({ online }) => online).length === count
  await until(linked, 'every gateway to link', startTimeoutMs)
  return { ids, fleet, pids, brokerBytesPerGateway: Math.round((residentBytes(broker.pid) - emptyBytes) / count) }
}

/** Under the time after which the client repeats a request. */
const unrepeatedMs = 3000

/** One call to every gateway. Adds its time to `result`, and the answers that did not come or may have taken a repeat. */
async function fanOut({ ids, fleet, pids }, result) {
  const unanswered = new Set(ids)
  const ask = async (gateway) => {
    const askedMs = performance.now()
    const { state } = await gateway.get('Controller.services@Events')
    if (state === 'Activated') unanswered.delete(gateway.id)
    if (performance.now() - askedMs > unrepeatedMs) result.late++
  }
  const startCpuMs = cpuMs(pids)
  const startMs = performance.now()
  for await (const _ of fleet.each(ids, ask, { concurrency: result.concurrency }));
  result.samplesMs.push(performance.now() - startMs)
  result.cpuSamplesMs.push(cpuMs(pids) - startCpuMs)
  result.lost += unanswered.size
}

/**
 * Milliseconds for one call to every gateway of a fleet, for each concurrency and size. The fleets run side by side
 * and take turns, so that all meet the same load on the machine.
 */
export function benchFleet({ sizes = [100, 1000], concurrencies = [Infinity, 50], rounds = 11, warmUps = 3 } = {}) {
  return scoped(async (t) => {
    const outdir = `.build/fleet-host-${process.pid}`
    t.teardown(() => rmSync(outdir, { recursive: true, force: true }))
    const [host] = await compile(['test/bench/fleet-host.ts'], outdir)
    const fleets = []
    for (const size of sizes) fleets.push(await startFleet(t, host, size))

    const cases = concurrencies.flatMap((concurrency) =>
      fleets.map((fleet) => {
        const { ids, brokerBytesPerGateway } = fleet
        return [
          fleet,
          {
            gateways: ids.length,
            concurrency,
            samplesMs: [],
            cpuSamplesMs: [],
            lost: 0,
            late: 0,
            brokerBytesPerGateway,
          },
        ]
      }),
    )
    for (let round = 0; round < warmUps + rounds; round++) {
      for (const [fleet, result] of cases) await fanOut(fleet, result)
    }
    return cases.map(([, result]) => ({
      ...result,
      samplesMs: result.samplesMs.slice(warmUps),
      cpuSamplesMs: result.cpuSamplesMs.slice(warmUps),
    }))
  })
}

/** The bytes of TLS, both ways together, that one gateway exchanges with its broker for each thing that it does. */
export function measureLinkBytes({ times = 20 } = {}) {
  return scoped(async (t) => {
    const id = 'gateway-00000'
    const broker = await startBroker(t, { users: [id] })
    const relay = await startRelay(t, broker.ports.password)
    const fleet = await connectFleet(broker.url)
    t.teardown(() => fleet.close())
    const events = await eventsOf(t, broker, id)
    const link = broker.fleet(id, { url: `mqtts://${relay.address}` })
    const total = () => relay.bytes.up + relay.bytes.down
    const bytesOf = async (work) => {
      const before = total()
      await work()
      // The last acknowledgement follows what `work` can wait for.
      await delay(1000)
      return total() - before
    }
    let gateway
    const sent = async () => events.upTo((await gateway.call('Events.1.read')).cursor)
    await bytesOf(async () => {
      gateway = await startLinked(t, link)
      await sent()
    })
    const connect = await bytesOf(async () => {
      relay.cut()
      relay.open = true
      await until(() => gateway.output.all.filter((line) => /is up/.test(line)).length === 2)
    })
    const repeated = async (work) => {
      for (let count = 0; count < times; count++) await work()
    }
    const calls = await bytesOf(() => repeated(() => fleet.gateway(id).get('Controller.services@Events')))
    const cycles = await bytesOf(() => repeated(() => cycle(gateway)).then(sent))
    return { connect, call: Math.round(calls / times), event: Math.round(cycles / times / 2) }
  })
}
