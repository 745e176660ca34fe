import { only } from './lean.ts'

/** These entries, and more that keep every other built-in service but the `kept` ones from starting. */
export function withOnly(kept, entries = []) {
  return [
    ...only(...kept, ...entries.map(({ callsign }) => callsign)),
    ...kept.map((callsign) => ({ callsign, startmode: 'Activated' })),
    ...entries,
  ]
}
