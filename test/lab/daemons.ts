import { execFile } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { promisify } from 'node:util'

/** Runs shell text in the guest, with the functions of guest/common.sh. Values go in as `$1`, `$2`… */
export async function inGuest(script, ...values) {
  const args = ['-c', `. test/lab/guest/common.sh; ${script}`, 'lab', ...values.map(String)]
  return (await promisify(execFile)('bash', args)).stdout
}

/**
 * A daemon that a feature script started with `daemon NAME …`. Ending it from here does not fail the run. With `t`,
 * it is running again when that test is over, since the files of a run share it.
 */
export function daemon(name, t) {
  const home = `/run/lab/daemons/${name}`
  if (!existsSync(home)) throw new Error(`the lab has no daemon ${name}`)
  const pid = () => Number(readFileSync(`${home}/pid`, 'utf8'))
  /** Resolves once it passes its `daemon_ready` check. Does nothing if it runs. */
  const start = () => inGuest('start_daemon "$1"', name)
  /** Resolves once it has ended. */
  const stop = (signal = 'SIGTERM') => inGuest('stop_daemon "$1" "$2"', name, signal)
  t?.teardown(start)
  return {
    pid,
    start,
    stop,
    kill: () => stop('SIGKILL'),
    restart: (signal = 'SIGTERM') => stop(signal).then(start),
    log: () => readFileSync(`/run/lab/log/${name}.log`, 'utf8'),
  }
}
