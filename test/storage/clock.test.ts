import { join } from 'node:path'
import t from 'tap'
import { openClock } from '../../storage/clock.ts'
import { Database } from '../../storage/database.ts'
import { scratch } from '../support/gateway.ts'

const hour = 3_600_000

/** Starts a runner at one moment, lets it commit `ranMs` later, and returns gateway time at both. */
async function run(file, { bootId, uptimeMs, wallMs }, ranMs = 0) {
  let passedMs = 0
  const database = new Database(file)
  const clock = openClock(database, { bootId, uptimeMs: () => uptimeMs + passedMs, wallMs: () => wallMs + passedMs })
  const startMs = clock.now()
  passedMs = ranMs
  await database.write(() => {})
  database.close()
  return [startMs, startMs + ranMs]
}

t.test('within a boot, time follows the uptime whatever the wall clock does', async (t) => {
  const file = join(scratch(t), 'test.db')
  const [first] = await run(file, { bootId: 'a', uptimeMs: 1000, wallMs: 1000 * hour })
  const [back] = await run(file, { bootId: 'a', uptimeMs: 3000, wallMs: 999 * hour })
  const [ahead] = await run(file, { bootId: 'a', uptimeMs: 6000, wallMs: 90_000 * hour })
  t.strictSame([back - first, ahead - first], [2000, 5000])
})

t.test('after a reboot it goes on from the last commit', async (t) => {
  const file = join(scratch(t), 'test.db')
  const [, before] = await run(file, { bootId: 'a', uptimeMs: 5 * hour, wallMs: 1000 * hour }, 9000)
  const [awake, mark] = await run(file, { bootId: 'b', uptimeMs: 20_000, wallMs: 1002 * hour + 9000 })
  t.equal(awake - before, 2 * hour, 'by the wall clock, if the board kept it')
  const [reset] = await run(file, { bootId: 'c', uptimeMs: 20_000, wallMs: 20_000 })
  t.equal(reset - mark, 20_000, 'by the uptime, if it woke up in 1970')
})
