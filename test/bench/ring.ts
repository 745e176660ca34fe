import { ModuleLog } from '../../adapters/messages/module-log.ts'
import { Ring } from '../../wasm/ring.ts'
import { interleave, nanosecondsEach } from './support/interleave.ts'
import { atLeast, upTo } from './support/rows.ts'

const burst = 500
const bursts = 40
const origin = { type: 'Logging', module: 'SysLog', category: 'Notification' }
const texts = Array.from(
  { length: burst },
  (_, n) => `Worker ${n} holds ${n * 4096} bytes, within its limit of 204800000`,
)

/** Millions of messages a second, in bursts. The ring also reads them back, which only `roundTrip` does too. */
function writeAndRead() {
  const ring = new Ring(512 * 1024)
  const reader = ring.open()
  const time = Date.now()
  const { type, module, category } = origin
  const stringify = () => texts.map((text) => JSON.stringify({ time, type, module, category, text }))
  const inBursts = (run) => {
    const timed = nanosecondsEach(() => {
      let count = 0
      for (let done = 0; done < bursts; done++) count += run().length
      return count
    })
    return () => 1000 / timed()
  }
  return interleave({
    baseline: inBursts(stringify),
    ours: inBursts(() => {
      for (const text of texts) ring.write(1, time, text)
      return reader.read((_, time, text) => ({ time, type, module, category, text })).items
    }),
    roundTrip: inBursts(() => stringify().map((json) => JSON.parse(json))),
  })
}

/** Nanoseconds for a trace whose category is off, beside a call of an empty method. */
function disabledTrace() {
  const calls = 1_000_000
  const log = new ModuleLog('Plugin_Worker', 'Worker', { emit() {}, announce() {} })
  const empty = { trace() {} }
  // Two loops, so that neither call site sees the other's receiver.
  return interleave({
    baseline: nanosecondsEach(() => {
      for (let n = 0; n < calls; n++) empty.trace('Information', () => `step ${n}`)
      return calls
    }),
    ours: nanosecondsEach(() => {
      for (let n = 0; n < calls; n++) log.trace('Information', () => `step ${n}`)
      return calls
    }),
  })
}

export async function ring() {
  const { ours, baseline, roundTrip } = await writeAndRead()
  const unit = 'million messages/s'
  return [
    { work: 'Write and read, beside `JSON.stringify` into an array', unit, ours, baseline, target: atLeast(3) },
    { work: 'The same, beside that and `JSON.parse`', unit, ours, baseline: roundTrip },
    { work: 'A trace that is off, beside an empty call', unit: 'ns', ...(await disabledTrace()), target: upTo(10) },
  ]
}
