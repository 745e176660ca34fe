import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import t from 'tap'
import { checkAttChannels } from '../../../wrangler-free-runner/doctor/bluez-config.ts'
import { plugin, program, scratch, squall, startSquall } from '../../support/gateway.ts'
import { only } from '../../support/lean.ts'

/** Every socket and file that it may look at is in the folder. */
async function doctor(folder, ...args) {
  const files = ['--config', 'config.json', '--state', 'state', '--bluez-config', 'main.conf']
  const env = { ...process.env, DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${folder}/bus` }
  const { code, stdout } = await squall(['doctor', ...files, ...args], { cwd: folder, env })
  const { ok, findings } = JSON.parse(stdout)
  return { code, ok, findings, about: (name) => findings.findLast(({ check }) => check === name) }
}

async function listening(t) {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  t.teardown(() => server.close())
  return server
}

const command = (callsign, name) => plugin(callsign, { command: name, arguments: ['1000'] }, { classname: 'Process' })

t.test('a running gateway is healthy, and a database that is then spoilt is not', async (t) => {
  const gateway = await startSquall(t, { mode: 'serve', config: { plugins: [...only(), command('Worker', 'sleep')] } })
  const { code, ok, findings, about } = await doctor(gateway.folder)
  t.same({ code, ok, problems: findings.filter(({ status }) => status !== 'ok') }, { code: 0, ok: true, problems: [] })
  t.match(about('port').detail, gateway.url)
  t.match(about('database').detail, /intact/)
  t.match(about('Worker').detail, /bin\/sleep$/)

  await gateway.stop()
  writeFileSync(join(gateway.state, 'squall.db'), 'not a database')
  const after = await doctor(gateway.folder, '--port', '0')
  t.match(after.about('database'), { status: 'error', detail: /damaged/, cure: /squall restore/ })
})

t.test('each fault has its cause and its cure, and none hides another', async (t) => {
  const { port } = (await listening(t)).address()
  const folder = scratch(t, { state: 'a file', 'main.conf': '[GATT]\n#Channels = 3\n', chip: '' })
  const config = {
    port,
    prot: 1,
    fleet: { url: `mqtt://user:hunter2@127.0.0.1:${port}`, id: 'one' },
    security: { tls: { certificate: 'absent.pem', key: 'absent.key' } },
    messaging: { syslogsocket: 'log' },
    plugins: [
      plugin('WifiControl', { interface: 'lo', connector: folder }),
      plugin('IOConnector', { pins: [{ id: 7, chip: join(folder, 'chip') }] }),
      plugin('MessageControl', { syslog: true }),
      plugin('Lost', {}, { locator: 'lost.js' }),
      command('Worker', 'no-such-command'),
    ],
  }
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config))
  const { code, ok, findings, about } = await doctor(folder)
  t.same([code, ok], [1, false])
  const expected = {
    configuration: ['warning', /prot/, /correct/],
    'state folder': ['error', /is not a folder/, /move it/],
    port: ['error', /EADDRINUSE/, /another port/],
    TLS: ['error', /absent\.pem cannot be read/, /PEM/],
    wpa_supplicant: ['error', /not running/, /wpa_supplicant@lo/],
    // The configuration does not ask for Bluetooth.
    bluetoothd: ['warning', /no system D-Bus/, /start dbus/],
    'ATT channels': ['warning', /out of order/, /Channels = 1/],
    'pin 7': ['error', /not a GPIO chip/, /gpiodetect/],
    syslog: ['error', /ENOENT/, /system logger/],
    Lost: ['error', /lost\.js/, /locator/],
    Worker: ['error', /no-such-command/, /install it/],
  }
  for (const [check, [status, detail, cure]] of Object.entries(expected))
    t.match(about(check), { status, detail, cure }, check)
  t.equal(about('broker').status, 'ok')
  t.notMatch(JSON.stringify(findings), 'hunter2')
})

t.test('a terminal gets a table, also for a configuration that cannot be read', async (t) => {
  const cwd = scratch(t, { 'config.json': '{\n"port": }' })
  const line = '"$NODE" "$PROGRAM" doctor --config config.json --state state; echo "exit $?"'
  const env = { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, PROGRAM: program }
  const screen = execFileSync('script', ['--quiet', '--command', line, '/dev/null'], { cwd, env, encoding: 'utf8' })
  t.match(screen, /^ok {5}SQLite {9}3\.\d+/m)
  t.match(screen, /^error {2}configuration {2}.*config\.json:2.*\r\n {22}cure: .*\s+exit 1/m)
})

t.test("BlueZ's file is read as BlueZ reads it", async (t) => {
  const cases = [
    ['[GATT]\nChannels=1', 'ok'],
    ['[General]\r\n\r\n[GATT]\r\n  Channels = 1 \r\n[AVDTP]\r\n', 'ok'],
    ['[GATT]\nChannels=3\nChannels=1', 'ok'],
    ['[GATT]\nChannels=1\nChannels=3', 'warning'],
    ['[GATT]\n#Channels=1', 'warning'],
    ['[GATT]\n[General]\nChannels=1', 'warning'],
  ]
  const folder = scratch(t, Object.fromEntries(cases.map(([text], at) => [at, text])))
  for (const [at, [text, status]] of cases.entries())
    t.equal(checkAttChannels(join(folder, String(at))).status, status, JSON.stringify(text))
  t.match(checkAttChannels(join(folder, 'absent')), { status: 'warning', detail: /ENOENT/ })
})
