// Runs compiled tap files where the hardware is. One at a time, since they share radios, lines and daemons.
import { execute } from '../runner/execute.js'

process.exitCode = (await execute(process.argv.slice(2), { jobs: 1, timeoutSeconds: 600 })) ? 0 : 1
