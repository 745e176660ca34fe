import { setTimeout as delay } from 'node:timers/promises'
import fc from 'fast-check'
import t from 'tap'
import { startSquall } from '../support/gateway.ts'
import { propertyOptions } from '../support/properties.ts'
import { checkIntegrity, keepWriting, lostSlots, readCounts, storingOnly } from '../support/writers.ts'

const lanes = 4
const rounds = 200

t.jobs = lanes
for (let lane = 0; lane < lanes; lane++) {
  t.test(`${rounds / lanes} rounds of SIGKILL during writes lose no acknowledged one`, async (t) => {
    const moments = fc.sample(fc.noBias(fc.nat(150)), { seed: propertyOptions.seed + lane, numRuns: rounds / lanes })
    let gateway = await startSquall(t, { mode: 'serve', config: storingOnly })
    let client = await gateway.connect()
    let counts = await readCounts(client)
    for (const afterMs of moments) {
      const acknowledged = { ...counts }
      let killed
      await keepWriting(client, counts, (name, count) => {
        acknowledged[name] = count
        killed ??= delay(afterMs).then(() => gateway.stop('SIGKILL'))
      })
      const ended = await killed
      const integrity = checkIntegrity(gateway.state, gateway.folder)

      gateway = await gateway.restart()
      client = await gateway.connect()
      counts = await readCounts(client)
      const { storage } = await (await fetch(`${gateway.url}/health`)).json()
      t.strictSame(
        { ended, integrity, storage, lost: lostSlots(acknowledged, counts) },
        { ended: 'SIGKILL', integrity: 'ok', storage: 'ok', lost: [] },
        `killed after ${afterMs} ms, at ${Object.values(acknowledged)}`,
      )
    }
  })
}
