import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'

/** Runs compiled tap files, `jobs` at a time. Prints a line for each, and all that a failed one said. True if all passed. */
export async function execute(files, { jobs, timeoutSeconds }) {
  const totals = { pass: 0, fail: 0, skip: 0 }
  const queue = [...files]
  const work = async () => {
    for (let file = queue.shift(); file; file = queue.shift()) {
      const result = await executeOne(file, timeoutSeconds)
      for (const name of Object.keys(totals)) totals[name] += result[name]
    }
  }
  await Promise.all(Array.from({ length: jobs }, work))
  console.log(`${totals.pass} passed, ${totals.fail} failed, ${totals.skip} skipped`)
  return totals.fail === 0 && totals.pass > 0
}

async function executeOne(file, timeoutSeconds) {
  const startedMs = performance.now()
  const child = spawn(process.execPath, ['--enable-source-maps', file], {
    env: { TAP_TIMEOUT: String(timeoutSeconds), ...process.env, TAP_COLOR: '0', TAP_REPORTER: 'tap' },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: (timeoutSeconds + 10) * 1000,
    killSignal: 'SIGKILL',
  })
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')])
  const summary = stdout.match(/^# \{ total.*$/gm)?.at(-1) ?? ''
  const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(summary)?.[1] ?? 0)
  // A file that crashed, or asserted nothing, has failed whatever it counted.
  const fail = count('fail') || (code === 0 && count('pass') > 0 ? 0 : 1)

  const name = file.replace(/^\.build\/[^/]+/, 'test').replace(/\.js$/, '.ts')
  console.log(
    `${fail ? 'FAIL' : 'ok  '} ${name} (${count('pass')} in ${((performance.now() - startedMs) / 1000).toFixed(1)} s)`,
  )
  if (fail || process.env.SQUALL_TEST_VERBOSE)
    console.log(`${fail ? stdout.replace(/^ *ok \d+.*\n/gm, '') : stdout}${stderr}`)
  else for (const skipped of stdout.match(/^.*# (SKIP|TODO).*$/gm) ?? []) console.log(`     ${skipped.trim()}`)
  return { pass: count('pass'), fail, skip: count('skip') + count('todo') }
}
