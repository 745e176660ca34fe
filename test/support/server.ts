import { createInterface } from 'node:readline'
import { Inbox, within } from './waiting.ts'

/** Resolves once a child says where it listens, and stops the child with the test. `what` names it in errors. */
export async function followServer(t, child, what, announcement = 'listening on') {
  const exited = new Promise((resolve) => child.once('exit', (code, signal) => resolve(code ?? signal)))
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return within(exited, `${what} to exit`)
  }
  t.teardown(() => stop())
  // A failure outside any test skips the teardown.
  const endWithTests = () => child.kill()
  process.setMaxListeners(0).once('exit', endWithTests)
  child.once('exit', () => process.off('exit', endWithTests))

  const output = new Inbox()
  for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', (line) => output.push(line))
  child.once('close', (code) => output.push(`[exited with ${code}]`))
  const ready = await output.next((line) => line.includes(announcement) || line.startsWith('[exited with'))
  const address = /listening on (\S+)/.exec(ready)?.[1]
  if (!address) throw new Error(`${what} did not start:\n${output.all.join('\n')}`)
  return { address, output, exited, stop }
}
