// Runs the tap files at or under the given paths, or all of test/lab, in one guest. With --board: on this machine.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, rmSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { filesUnder } from '../../wrangler-free-runner/build/sources.js'
import { compile } from '../runner/compile.js'
import { featuresOf } from './features.js'

const { values, positionals } = parseArgs({ options: { board: { type: 'boolean' } }, allowPositionals: true })
const files = (positionals.length > 0 ? positionals : ['test/lab']).flatMap(testFilesUnder)
const outdir = `.build/lab-${process.pid}`
const logs = `.build/lab-logs-${process.pid}`

function testFilesUnder(path) {
  const found = filesUnder(relative('.', path)).filter((file) => file.endsWith('.test.ts'))
  if (found.length > 0) return found
  console.error(`lab: there is no test file at ${path}`)
  process.exit(2)
}

async function run(command, ...args) {
  const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit'] })
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => child.kill(signal))
  const [code] = await once(child, 'exit')
  return code ?? 1
}

async function runInGuest(command) {
  // The guest keeps this copy of the build, whatever is rebuilt on the host meanwhile.
  cpSync('dist', `${outdir}/dist`, { recursive: true })
  const withBuild = ['sh', '-c', 'mount --bind "$0" dist && exec "$@"', `${outdir}/dist`, ...command]
  const timeout = process.env.LAB_TIMEOUT ?? String(300 + 600 * files.length)
  const options = ['--with', featuresOf(files).join(), '--timeout', timeout, '--out', resolve(logs)]
  const code = (await run('test/lab/setup.sh')) || (await run('test/lab/run.sh', ...options, '--', ...withBuild))
  if (code === 0 && !process.env.LAB_KEEP_LOGS) rmSync(logs, { recursive: true, force: true })
  else console.error(`lab: the logs of the daemons and the console are in ${logs}`)
  return code
}

try {
  const command = [process.execPath, 'test/lab/execute.js', ...(await compile(files, outdir))]
  process.exitCode = await (values.board ? run(...command) : runInGuest(command))
} finally {
  rmSync(outdir, { recursive: true, force: true })
}
