import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { bearer, createTokens } from '../../support/access.ts'
import { unwrap } from '../../support/client.ts'
import { plugin, scratch, startSquall } from '../../support/gateway.ts'
import { within } from '../../support/waiting.ts'

/** A folder whose state holds a token, so that every call is checked against scopes as it is in the field. */
export async function prepareFolder(t) {
  const folder = scratch(t)
  mkdirSync(join(folder, 'state'), { mode: 0o700 })
  const { bench } = await createTokens(join(folder, 'state'), { bench: ['*:read', '*:write'] })
  return { folder, ...bearer(bench) }
}

/** A gateway with every built-in service on. Under `serve` it finds no hardware, so the machine's own is left alone. */
export async function startGateway(t, { mode = 'dev', plugins = [], prepared } = {}) {
  const { folder, headers } = prepared ?? (await prepareFolder(t))
  const wifi = plugin('WifiControl', { connector: join(folder, 'absent', 'wpa_supplicant') })
  const gateway = await startSquall(t, {
    mode,
    folder,
    config: { security: { loopback: [] }, plugins: mode === 'serve' ? [wifi, ...plugins] : plugins },
    env: { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${join(folder, 'absent', 'bus')}` },
  })
  return {
    ...gateway,
    headers,
    call: async (method, params) => unwrap(await gateway.request(method, params, { headers })),
  }
}

/** Starts a program of `baselines/`, and resolves once it has printed its first line. */
export async function startProgram(t, name, args) {
  const file = join(process.env.SQUALL_BENCH_BASELINES, `${name}.cjs`)
  const child = spawn(process.execPath, [file, ...args], { stdio: ['ignore', 'pipe', 'inherit'] })
  const exited = once(child, 'exit')
  t.teardown(() => child.kill() && exited)
  const [line] = await within(once(createInterface({ input: child.stdout }), 'line'), `the baseline ${name}`)
  return { pid: child.pid, line }
}

/** The bare server. It answers with `subsystems`, and commits to `database`. It is sent a token too, and ignores it. */
export async function startBaseline(t, { subsystems = [], database, headers = {} } = {}) {
  const { pid, line } = await startProgram(t, 'server', [JSON.stringify({ subsystems, database })])
  return { pid, url: line, headers }
}
