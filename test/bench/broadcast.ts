import { interleave, rateOf } from './support/interleave.ts'
import { watchButton } from './support/pins.ts'
import { atLeast } from './support/rows.ts'
import { startBaseline } from './support/servers.ts'
import { startTriggered } from './support/triggered.ts'

/** Whichever side has just had its turn is a fifth faster, and that would split the rounds into two groups. */
const warmRateOf = (press) => async () => {
  await rateOf(press)
  return rateOf(press)
}

export async function broadcast(t) {
  const { gateway, gpio } = await startTriggered(t)
  const press = await watchButton(t, gateway, 1000)
  const works = {
    byEdge: warmRateOf(() => press((level) => gpio.write(Buffer.of(level)))),
    baseline: warmRateOf(await watchButton(t, await startBaseline(t), 1000)),
    byCall: warmRateOf(press),
  }
  const { byEdge, byCall, baseline } = await interleave(works, { rounds: 15, warmUps: 2 })
  const common = { unit: 'events/s', baseline, target: atLeast(0.8) }
  return [
    { work: 'One event to 1,000 subscribers, from an edge', ours: byEdge, ...common },
    { work: 'The same, from a call', ours: byCall, ...common },
  ]
}
