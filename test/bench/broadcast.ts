import { interleave, rateOf } from './support/interleave.ts'
import { watchButton } from './support/pins.ts'
import { atLeast } from './support/rows.ts'
import { startBaseline, startGateway } from './support/servers.ts'

export async function broadcast(t) {
  const ours = await watchButton(t, await startGateway(t), 1000)
  const baseline = await watchButton(t, await startBaseline(t), 1000)
  const works = { ours: () => rateOf(ours), baseline: () => rateOf(baseline) }
  const samples = await interleave(works, { rounds: 11, warmUps: 2 })
  return [{ work: 'One event to 1,000 subscribers', unit: 'events/s', ...samples, target: atLeast(0.8) }]
}
