import { execFileSync } from 'node:child_process'
import { openSync } from 'node:fs'
import { Socket } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as delay } from 'node:timers/promises'
import { scratch } from '../support/gateway.ts'
import { command, watching } from '../support/processes.ts'
import { Inbox } from '../support/waiting.ts'
import { interleave } from './support/interleave.ts'
import { atMost } from './support/rows.ts'
import { startGateway, startProgram } from './support/servers.ts'

const settleMs = 50

/** A command that tells its process id through a pipe as soon as it runs. */
function announcing(t) {
  const pipe = join(scratch(t), 'pipe')
  execFileSync('mkfifo', [pipe])
  const input = new Socket({ fd: openSync(pipe, 'r+'), writable: false })
  t.teardown(() => input.destroy())
  const pids = new Inbox()
  createInterface({ input }).on('line', (line) => pids.push(Number(line)))
  return {
    argv: ['sh', '-c', 'echo $$ > "$0"; exec sleep 600', pipe],
    started: () => pids.next(),
    async timeRespawn() {
      await delay(settleMs)
      const startMs = performance.now()
      process.kill(pids.all.at(-1), 'SIGKILL')
      await pids.next()
      return performance.now() - startMs
    },
  }
}

export async function respawn(t) {
  const [watched, bare] = [announcing(t), announcing(t)]
  const plugins = [command('Worker', watched.argv), watching({ callsign: 'Worker', memory: 60, operational: 60 })]
  const gateway = await startGateway(t, { plugins })
  await startProgram(t, 'parent', bare.argv)
  await Promise.all([watched.started(), bare.started()])
  const ours = async () => {
    // Monitor backs off from a crash loop. A start by a user ends one.
    for (const step of ['deactivate', 'activate']) await gateway.call(`Controller.1.${step}`, { callsign: 'Worker' })
    await watched.started()
    return watched.timeRespawn()
  }
  const samples = await interleave({ ours, baseline: bare.timeRespawn }, { rounds: 31 })
  return [{ work: 'From a kill to the successor running', unit: 'ms', ...samples, target: atMost(2) }]
}
