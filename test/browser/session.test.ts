import { join } from 'node:path'
import t from 'tap'
import { createTokens } from '../support/access.ts'
import { plugin, scratch, squall, startSquall, without } from '../support/gateway.ts'
import { openConsole, press, see, startBrowser } from './support.ts'

t.setTimeout(170_000)
const folder = scratch(t)
// A real gateway, kept away from this machine's radios.
const plugins = [
  plugin('WifiControl', { connector: join(folder, 'no-daemon') }),
  ...without('BluetoothControl', 'AccessoryControl', 'BluetoothRemoteControl', 'Ringer'),
]
const gateway = await startSquall(t, { mode: 'serve', folder, config: { security: {}, plugins } })
const browser = await startBrowser(t)
const tokens = await createTokens(gateway.state, { admin: ['*:*'], reader: ['Controller:read'] })
const { page, faults, dialog, card, row, go, inspect } = await openConsole(browser, gateway.url)

async function signIn(token) {
  await page.getByLabel('Token').fill(token)
  await page.keyboard.press('Enter')
}

await t.test('it asks for a token, refuses a wrong one, and keeps a good one for the tab', async (t) => {
  await page.getByLabel('Token').waitFor()
  t.equal(await page.getByRole('alert').count(), 0)
  await signIn('wrong')
  t.match(await page.getByRole('alert').textContent(), /token/)
  await inspect(t, 'sign-in')
  await signIn(` ${tokens.admin} `)
  await row('Controller').waitFor()
  await page.reload()
  await row('Controller').waitFor()
  t.notMatch(page.url(), tokens.admin)
  t.equal(await page.getByText(/simulat/i).count(), 0)
})

await t.test('missing hardware and a missing service are explained in place', async (t) => {
  await go('Wi-Fi')
  await see(card('Networks'), /wpa_supplicant|wlan0/)
  await inspect(t, 'no-radio')
  await page.goto(`${gateway.url}/#/simulator`)
  await see(page, 'This gateway has no Simulator')
})

await t.test('a lost connection is shown, and mends itself', async (t) => {
  await go('Log')
  await see(page.getByRole('log'), `process ${gateway.pid}`)
  await gateway.stop()
  await see(page, 'Connection lost')
  await inspect(t, 'offline')
  const restarted = await gateway.restart({ args: ['--port', new URL(gateway.url).port] })
  await see(page.getByRole('log'), `process ${restarted.pid}`)
  t.equal(await page.getByText('Connection lost').count(), 0)
})

await t.test('a narrow token is told what it lacks, and a revoked one is signed out', async (t) => {
  await press(page, 'Sign out')
  await page.getByLabel('Token').waitFor()
  t.equal(await page.evaluate(() => sessionStorage.length), 0)
  await signIn(tokens.reader)
  await see(page, 'MessageControl:read')
  await go('Services')
  await press(row('Monitor'), 'Stop')
  await press(dialog, 'Stop')
  await see(page, 'Controller:write')

  t.match(await squall(['token', 'revoke', 'reader', '--state', gateway.state]), { code: 0 })
  await page.getByLabel('Token').waitFor()
  t.match(await page.getByRole('alert').textContent(), /token/)
})

t.strictSame(faults, [], 'no exception, breach of the policy or outside request')
