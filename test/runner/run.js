// Runs the tap files at or under the given paths. Without any: all but the suites that have their own command.
import { rmSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { normalize } from 'node:path'
import { filesUnder } from '../../wrangler-free-runner/build/sources.js'
import { compile } from './compile.js'
import { execute } from './execute.js'

const ownCommand = /^test\/(lab|fleet|browser|install|soak|bench)\//
const paths = process.argv.slice(2).map(normalize)
const candidates = paths.length > 0 ? filesUnder(...paths) : filesUnder('test').filter((file) => !ownCommand.test(file))
const files = candidates.filter((file) => file.endsWith('.test.ts'))

const outdir = `.build/${process.pid}`
// Tests spend much of their time waiting for other processes, so there are more jobs than cores.
const jobs = Number(process.env.SQUALL_TEST_JOBS ?? Math.min(availableParallelism() * 2, 8))
try {
  process.exitCode = (await execute(await compile(files, outdir), { jobs, timeoutSeconds: 170 })) ? 0 : 1
} finally {
  rmSync(outdir, { recursive: true, force: true })
}
