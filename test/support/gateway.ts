import { execFile, spawn } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { connect, unwrap } from './client.ts'
import { Inbox, patienceMs, within } from './waiting.ts'

/** Tests run from the project's root. */
export const program = resolve('dist/squall.js')

/** A folder with these files, which goes with the test. Anything but text or bytes is written as JSON. */
export function scratch(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'squall-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(
      join(folder, name),
      typeof content === 'string' || content instanceof Uint8Array ? content : JSON.stringify(content),
    )
  }
  return folder
}

/** Runs a `squall` command to its end. */
export function squall(args, options = {}) {
  return new Promise((resolve) => {
    execFile(process.execPath, [program, ...args], { timeout: patienceMs, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    )
  })
}

/** A configuration entry that starts by itself. */
export function plugin(callsign, configuration, more = {}) {
  return { callsign, classname: callsign, startmode: 'Activated', configuration, ...more }
}

/** Configuration entries that keep the built-in services with these callsigns from starting. */
export function without(...callsigns) {
  return callsigns.map((callsign) => ({ callsign, startmode: 'Deactivated' }))
}

/** Leaving these out saves three sidecars, which is most of what a start costs. */
const hardwareServices = [
  'WifiControl',
  'IOConnector',
  'BluetoothControl',
  'AccessoryControl',
  'BluetoothRemoteControl',
  'Ringer',
  'Simulator',
]

/** `startSquall` without the services of radios and pins. */
export function startWithoutHardware(t, options) {
  return startSquall(t, { ...options, first: without(...hardwareServices) })
}

/**
 * Starts the built program on a free port, and stops it with the test. Loopback has every scope unless `config`
 * has its own `security`. `restart` starts it again on the same state, perhaps with other options. `command` and
 * `cwd` start an installed copy instead. The entries in `first` go before those of every configuration.
 */
export async function startSquall(t, options = {}) {
  const { mode = 'dev', config = {}, args = [], env = {}, folder = scratch(t), launcher = [] } = options
  const state = join(folder, 'state')
  const configFile = join(folder, 'config.json')
  const plugins = options.first ? [...options.first, ...(config.plugins ?? [])] : config.plugins
  writeFileSync(configFile, JSON.stringify({ security: { loopback: ['*:*'] }, ...config, plugins }))

  const [command, ...rest] = [
    ...launcher,
    ...(options.command ?? [process.execPath, program]),
    mode,
    '--port',
    '0',
    '--state',
    state,
    '--config',
    configFile,
    ...args,
  ]
  const child = spawn(command, rest, {
    cwd: options.cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const exited = new Promise((resolve) => child.once('exit', (code, signal) => resolve(code ?? signal)))
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal)
    return within(exited, 'the gateway to exit')
  }
  t.teardown(() => stop())
  // A failure outside any test skips the teardown.
  const endWithTests = () => child.kill()
  process.setMaxListeners(0).once('exit', endWithTests)
  child.once('exit', () => process.off('exit', endWithTests))

  const output = new Inbox()
  for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', (line) => output.push(line))
  child.once('close', (code) => output.push(`[exited with ${code}]`))
  const ready = await output.next((line) => /listening on http|^\[exited with/.test(line))
  const url = /listening on (\S+)/.exec(ready)?.[1]
  if (!url) throw new Error(`the gateway did not start:\n${output.all.join('\n')}`)

  const post = (body, { path = '/jsonrpc', headers } = {}) =>
    fetch(url + path, { method: 'POST', headers, body: typeof body === 'string' ? body : JSON.stringify(body) })
  const request = async (method, params, where) => (await post({ jsonrpc: '2.0', id: 1, method, params }, where)).json()
  return {
    url,
    pid: child.pid,
    folder,
    state,
    /** The lines of its standard output and error. */
    output,
    /** Resolves with the exit code or the signal. */
    exited,
    post,
    request,
    call: async (method, params, where) => unwrap(await request(method, params, where)),
    connect: (how, test = t) => connect(test, url, how),
    stop,
    async restart({ signal = 'SIGTERM', ...changes } = {}) {
      await stop(signal)
      return startSquall(t, { ...options, folder, ...changes })
    },
  }
}
