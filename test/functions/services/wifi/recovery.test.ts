import { setTimeout as delay } from 'node:timers/promises'
import t from 'tap'
import { startWifi } from '../../../support/wifi.ts'

const wifi = await startWifi(t, { retryinterval: 0.05 })
const { gateway, add, remove, configure, connect, connected, untilOn } = wifi
for (const [ssid, signal] of Object.entries({ weak: -80, middling: -60, strong: -30 })) {
  await add(ssid, { signal })
  await configure(ssid)
}

/** The simulated daemon starts afresh with the service, as the real one does after a reboot. */
async function reboot(options) {
  const callsign = 'WifiControl'
  await gateway.call('Controller.1.deactivate', { callsign })
  await gateway.call(`Controller.1.configuration@${callsign}`, { retryinterval: 0.05, ...options })
  await gateway.call('Controller.1.activate', { callsign })
}

/** That nothing happens has no event. This is time for several rounds. */
async function staysOff(t) {
  await delay(600)
  t.equal(await connected(), '')
}

t.test('by default the last network comes back, and no other is joined', async (t) => {
  await connect('weak')
  await reboot()
  await untilOn('weak')
  await remove('weak')
  await staysOff(t)
  await add('weak', { signal: -80 })
  await untilOn('weak')
})

t.test('a failed connect does not strand the gateway', async (t) => {
  await configure('Simulated Home', { secret: 'not-the-key' })
  await t.rejects(connect('Simulated Home'), { detail: /wrong key/ })
  await untilOn('weak')
})

t.test('a key that was stored ahead of its change is used once the old one fails', async (t) => {
  await configure('weak', { secret: 'the next key' })
  await reboot()
  await untilOn('weak')
  const [changes] = await wifi.listen(t, 'connectionchange')
  await add('weak', { secret: 'the next key', signal: -80 })
  t.same([await changes.next(), await changes.next()], [{ ssid: '' }, { ssid: 'weak' }])
})

t.test('autoconnect false joins nothing at start', async (t) => {
  await reboot({ autoconnect: 'false' })
  await staysOff(t)
})

t.test('autoconnect tries the last one asked for, then the others by signal, until a disconnect', async (t) => {
  await reboot({ autoconnect: true })
  const [changes] = await wifi.listen(t, 'connectionchange')
  await untilOn('weak')
  await remove('weak')
  await untilOn('strong')
  await remove('strong')
  await untilOn('middling')
  t.notOk(changes.all.some(({ ssid }) => ssid === 'Simulated Home'))
  await wifi.call('disconnect', { ssid: 'middling' })
  await staysOff(t)
})

t.test('a failed change with no network to go back to does not end the search', async (t) => {
  await remove('middling')
  await t.rejects(connect('strong', { revertafter: 3600 }), { detail: /not found/ })
  await add('middling')
  await untilOn('middling')
})

t.test('maxretries ends the search', async (t) => {
  await remove('middling')
  await reboot({ autoconnect: 'true', retryinterval: '1', maxretries: 1 })
  t.ok(await gateway.output.next((line) => line.includes('maxretries (1) is used up')))
})
