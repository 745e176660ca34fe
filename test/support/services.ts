import { wirings } from '../../wrangler-free-runner/wiring/index.ts'
import { without } from './gateway.ts'

/** These entries, and more that keep every other built-in service but the `kept` ones from starting. */
export function withOnly(kept, entries = []) {
  const wanted = ['Controller', ...kept, ...entries.map(({ callsign }) => callsign)]
  const builtIn = wirings.filter((wiring) => wiring.byDefault?.('dev')).map(({ service }) => service.classname)
  return [
    ...without(...builtIn.filter((name) => !wanted.includes(name))),
    ...kept.map((callsign) => ({ callsign, startmode: 'Activated' })),
    ...entries,
  ]
}
