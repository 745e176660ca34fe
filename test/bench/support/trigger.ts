// Preloaded into the sidecars, so that a benchmark can play the hardware: a byte on a socket wakes the sidecar, as an
// edge from the kernel or a packet from BlueZ would, and the rest of the way is the product's.
import { syncBuiltinESMExports } from 'node:module'
import { connect } from 'node:net'
import timers from 'node:timers/promises'
import { moduleFlag, worldFlag } from '../../../adapters/sidecar/protocol.ts'

const name = process.argv.find((flag) => flag.startsWith(moduleFlag))?.split('_')[1]
const openTrigger = () => connect(`${process.env.SQUALL_BENCH_TRIGGERS}/${name}`)

if (name === 'gpio') {
  // A real line's level is not saved to a file.
  process.argv = process.argv.filter((flag) => !flag.startsWith(worldFlag))
  openTrigger().on('data', ([level]) =>
    process.emit('message', { type: 'call', id: -1, name: 'setPin', args: [1, level] }),
  )
}

if (name === 'bluetooth') {
  // The simulated remote pauses for 1 ms before it speaks, and its link hands over each packet with `setImmediate`.
  // From that pause on the packets are held, and each byte lets one go.
  const { setTimeout: delay } = timers
  const { setImmediate: handOver } = globalThis
  const trigger = openTrigger()
  let held
  timers.setTimeout = async (ms, ...rest) => {
    if (ms !== 1) return delay(ms, ...rest)
    if (!held) handOver(() => trigger.write('.'))
    held ??= []
  }
  globalThis.setImmediate = (packet) => (held ? held.push(packet) : handOver(packet))
  syncBuiltinESMExports()
  trigger.on('data', ({ length }) => {
    for (const packet of held.splice(0, length)) packet()
    if (held.length === 0) held = undefined
  })
}
