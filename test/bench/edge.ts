import { setTimeout as delay } from 'node:timers/promises'
import { interleave } from './support/interleave.ts'
import { roundTrips } from './support/load.ts'
import { watchButton } from './support/pins.ts'
import { atMost, median, percentile, sides } from './support/rows.ts'
import { startBaseline, startGateway } from './support/servers.ts'
import { frameOf, openWebSocket, requestOf } from './support/wire.ts'

const subsystems = 'Controller.1.subsystems'
/** Edges come one at a time, to processes that have gone back to sleep. So do the baseline's calls. */
const pace = { count: 300, pauseMs: 2 }

const summary = (samples) => ({ p50: median(samples), p99: percentile(samples, 0.99) })

export async function edge(t) {
  const gateway = await startGateway(t)
  const press = await watchButton(t, gateway, 1)
  const line = await openWebSocket(t, await startBaseline(t, { subsystems: await gateway.call(subsystems) }))
  const works = {
    async ours() {
      const samples = []
      while (samples.length < pace.count) samples.push(1000 * (await delay(pace.pauseMs).then(press)))
      return summary(samples)
    },
    baseline: async () => summary(await roundTrips(line, frameOf(requestOf(subsystems)), pace)),
  }
  const samples = await interleave(works, { rounds: 7, warmUps: 2 })
  return [
    { work: 'A pin edge to a client, p99', unit: 'µs', ...sides(samples, 'p99'), target: atMost(3) },
    { work: 'The same, median', unit: 'µs', ...sides(samples, 'p50') },
  ]
}
