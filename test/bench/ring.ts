import { ModuleLog } from '../../adapters/messages/module-log.ts'
import { Ring } from '../../wasm/ring.ts'
import { interleave } from './interleave.ts'

const burst = 500
const bursts = 40
const origin = { type: 'Logging', module: 'SysLog', category: 'Notification' }
const texts = Array.from(
  { length: burst },
  (_, n) => `Worker ${n} holds ${n * 4096} bytes, within its limit of 204800000`,
)

/**
 * Nanoseconds for one message, written in bursts and read back. `baseline` puts JSON into an array and parses it
 * again; `stringifyOnly` leaves out its reading half.
 */
export function benchRing(options) {
  const ring = new Ring(512 * 1024)
  const reader = ring.open()
  const time = Date.now()
  const { type, module, category } = origin
  const stringify = () => texts.map((text) => JSON.stringify({ time, type, module, category, text }))
  const inBursts = (run) => () => {
    let count = 0
    for (let done = 0; done < bursts; done++) count += run().length
    return count
  }
  return interleave(
    {
      baseline: inBursts(() => stringify().map((json) => JSON.parse(json))),
      stringifyOnly: inBursts(stringify),
      ring: inBursts(() => {
        for (const text of texts) ring.write(1, time, text)
        return reader.read((_, time, text) => ({ time, type, module, category, text })).items
      }),
    },
    options,
  )
}

/** Nanoseconds for a trace whose category is off, beside a call of an empty method. */
export function benchDisabledTrace(options) {
  const calls = 1_000_000
  const log = new ModuleLog('Plugin_Worker', 'Worker', { emit() {}, announce() {} })
  const empty = { trace() {} }
  // Two loops, so that neither call site sees the other's receiver.
  return interleave(
    {
      baseline() {
        for (let n = 0; n < calls; n++) empty.trace('Information', () => `step ${n}`)
        return calls
      },
      trace() {
        for (let n = 0; n < calls; n++) log.trace('Information', () => `step ${n}`)
        return calls
      },
    },
    options,
  )
}
