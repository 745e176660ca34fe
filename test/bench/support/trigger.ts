// Preloaded into the sidecars, so that a benchmark can play the hardware: a byte on a socket wakes the sidecar, as an
// edge from the kernel or a packet from BlueZ would, and the rest of the way is the product's.
import { once } from 'node:events'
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
  // The simulated remote pauses for 1 ms before its packets. Now it says so on the socket, and waits for the byte.
  const { setTimeout: delay } = timers
  const trigger = openTrigger()
  timers.setTimeout = (ms, ...rest) => {
    if (ms !== 1) return delay(ms, ...rest)
    trigger.write('.')
    return once(trigger, 'data')
  }
  syncBuiltinESMExports()
}
