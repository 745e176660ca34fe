// Starts a command again whenever it ends.
import { spawn } from 'node:child_process'

const [command, ...args] = process.argv.slice(2)
let child
const start = () => {
  child = spawn(command, args).once('exit', start)
}
start()
process.on('SIGTERM', () => child.kill('SIGKILL') && process.exit())
console.log('started')
