import { setTimeout as delay } from 'node:timers/promises'
import { never, sides, upTo } from './support/rows.ts'
import { scoped } from './support/scope.ts'
import { startBaseline, startGateway } from './support/servers.ts'
import { cpuMs, diskBytes, pssMiB, treeOf } from './support/usage.ts'

/** V8 hands back what a start left behind after about eight seconds. */
const settleMs = 10_000
/** Each holds one of Monitor's rounds. */
const windowMs = 5000
const windows = 3

/** Alone, since two Node programs that run side by side would share pages, and each look smaller. */
const watchIdle = (start) =>
  scoped(async (t) => {
    const { pid } = await start(t)
    await delay(settleMs)
    const pids = treeOf(pid)
    const samples = []
    while (samples.length < windows) {
      const before = { cpu: cpuMs(pids), disk: diskBytes(pids) }
      await delay(windowMs)
      const cpu = (100 * (cpuMs(pids) - before.cpu)) / windowMs
      samples.push({ pss: pssMiB(pids), cpu, disk: diskBytes(pids) - before.disk, processes: pids.length })
    }
    return samples
  })

export async function idle() {
  const baseline = await watchIdle(startBaseline)
  const rows = []
  for (const mode of ['dev', 'serve']) {
    const ours = await watchIdle((t) => startGateway(t, { mode }))
    const of = (field) => sides({ ours, baseline }, field)
    rows.push(
      { work: `\`${mode}\`, PSS of ${ours[0].processes} processes`, unit: 'MiB', ...of('pss'), target: upTo(100) },
      { work: `\`${mode}\`, CPU`, unit: '% of a core', ...of('cpu'), target: upTo(0.5) },
      { work: `\`${mode}\`, disk writes`, unit: 'bytes', ...of('disk'), target: never },
    )
  }
  return rows
}
