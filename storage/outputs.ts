import type { Level, OutputStore } from '../functions/ports/gpio.ts'
import type { Database } from './database.ts'

export function outputStore(database: Database, callsign: string): OutputStore {
  /** The newest write of each pin. A repeat of its value waits for it, and costs the flash nothing. */
  const writes = new Map<number, Promise<void>>()
  const value: OutputStore['value'] = (id, wiring) =>
    database
      .statement<{ value: Level }>('SELECT value FROM gpio_outputs WHERE callsign = ? AND id = ? AND wiring = ?')
      .get(callsign, id, wiring)?.value
  return {
    value,
    async save(id, wiring, wanted) {
      if (value(id, wiring) === wanted) return writes.get(id)
      const write = database.run('REPLACE INTO gpio_outputs VALUES (?, ?, ?, ?)', callsign, id, wiring, wanted)
      writes.set(id, write)
      await write.finally(() => writes.get(id) === write && writes.delete(id))
    },
    keepOnly(wirings) {
      const stale = database
        .statement<{ id: number; wiring: string }>('SELECT id, wiring FROM gpio_outputs WHERE callsign = ?')
        .all(callsign)
        .filter(({ id, wiring }) => wirings.get(id) !== wiring)
      const forget = 'DELETE FROM gpio_outputs WHERE callsign = ? AND id = ?'
      return Promise.all(stale.map(({ id }) => database.run(forget, callsign, id)))
    },
  }
}
