import t from 'tap'
import { benchFleet, measureLinkBytes } from './fleet.ts'

const median = (samples) => samples.toSorted((a, b) => a - b)[samples.length >> 1]

const [small, large] = await benchFleet()
for (const { gateways, samplesMs, lost, brokerBytesPerGateway } of [small, large]) {
  const [least, middle, most] = [Math.min(...samplesMs), median(samplesMs), Math.max(...samplesMs)].map(Math.round)
  t.equal(lost, 0, `${gateways} gateways: none lost, in ${middle} ms (${least} to ${most})`)
  t.comment(`${brokerBytesPerGateway} bytes of the broker's memory for each`)
}
const growth = median(large.samplesMs) / median(small.samplesMs)
t.ok(growth <= large.gateways / small.gateways, `ten times the gateways take ${growth.toFixed(1)} times as long`)
t.comment(`bytes on one link: ${JSON.stringify(await measureLinkBytes())}`)
