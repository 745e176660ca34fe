import { setTimeout as delay } from 'node:timers/promises'
import type { Stat } from '../../adapters/procfs/parse.ts'
import type { Scan, Scanner } from './scanner.ts'

/** How long a process may stay in the kernel after SIGKILL before it is given up on. */
const unkillableMs = 5000
const longestPollMs = 100

/**
 * Ends the processes that `select` picks from each scan: SIGTERM, then SIGKILL after the grace. Resolves
 * once they are gone, with the ids of any that could not be ended.
 */
export async function terminate(
  scanner: Scanner,
  select: (scan: Scan, known: Stat[]) => Stat[],
  graceMs: number,
): Promise<number[]> {
  const startedMs = performance.now()
  let members: Stat[] = []
  for (let round = 0; ; round++) {
    const scan = await scanner.scan()
    // A member stays one after its parent has died, which hides the relation.
    const known = members.flatMap(({ pid, startTicks }) => {
      const stat = scan.table.get(pid)
      return stat?.startTicks === startTicks ? [stat] : []
    })
    members = select(scan, known).filter(({ pid }) => pid !== process.pid)
    const elapsedMs = performance.now() - startedMs
    if (members.length === 0 || elapsedMs > graceMs + unkillableMs) return members.map(({ pid }) => pid)

    for (const { pid } of members) {
      if (round > 0 && elapsedMs >= graceMs) signal(pid, 'SIGKILL')
      // Only once, since what a process starts afterwards is its own cleaning up. A stopped one needs SIGCONT.
      else if (round === 0) signal(pid, 'SIGTERM', 'SIGCONT')
    }
    await delay(Math.min(2 ** round, longestPollMs))
  }
}

function signal(pid: number, ...signals: NodeJS.Signals[]): void {
  try {
    for (const name of signals) process.kill(pid, name)
  } catch {
    // It has just gone, or belongs to another user. The next scan tells which.
  }
}
