import t from 'tap'
import { benchFleet, measureLinkBytes } from './fleet.ts'

const median = (samples) => samples.toSorted((a, b) => a - b)[samples.length >> 1]

const results = await benchFleet()
for (const { gateways, concurrency, samplesMs, cpuSamplesMs, lost, late, brokerBytesPerGateway } of results) {
  const figures = [Math.min(...samplesMs), median(samplesMs), Math.max(...samplesMs), median(cpuSamplesMs)]
  const [least, middle, most, cpu] = figures.map(Math.round)
  t.comment(`${gateways} gateways, ${concurrency} at once: ${middle} ms (${least} to ${most}), ${cpu} ms of CPU`)
  t.comment(`${late} late answers; ${brokerBytesPerGateway} bytes of the broker's memory for each gateway`)
  t.equal(lost, 0, 'none is lost')
}
for (const [small, large] of [results.slice(0, 2), results.slice(2)]) {
  const [time, cpu] = ['samplesMs', 'cpuSamplesMs'].map((key) => median(large[key]) / median(small[key]))
  t.comment(`${small.concurrency} at once: time grows ${time.toFixed(1)} times, CPU ${cpu.toFixed(1)} times`)
  t.ok(time <= large.gateways / small.gateways, 'the time grows no faster than the count')
}
t.comment(`bytes on one link: ${JSON.stringify(await measureLinkBytes())}`)
