import { pbkdf2Sync } from 'node:crypto'
import { rootCertificates } from 'node:tls'
import t from 'tap'
import { bearer, createTokens } from '../../../support/access.ts'
import { secret, startWifi } from '../../../support/wifi.ts'

const wifi = await startWifi(t, {}, { also: ['Simulator', 'MessageControl', 'Events'] })
const { gateway, call, legacy, configure, connect } = wifi
const { writer } = await createTokens(gateway.state, { writer: ['WifiControl:read', 'WifiControl:write'] })
const asWriter = (member, params) => call(member, params, bearer(writer))

t.afterEach(async () => {
  for (const ssid of await call('configs')) await call('delete', { ssid })
})

t.test('either shape is written, and both are read', async (t) => {
  const current = { hidden: true, accesspoint: false, ssid: 'a', secret, identity: '', method: 'WPA2', key: 'PSK' }
  const old = { ssid: 'b', type: 'Enterprise', hidden: false, accesspoint: false, identity: 'me', password: 'pw' }
  t.equal(await call('config@a', { value: current }), null)
  t.equal(await legacy('config@b', old), null)
  const a = { ...current, type: 'WPA', psk: secret, password: '' }
  const b = { ...old, method: 'Enterprise', key: 'EAP', secret: 'pw' }
  t.same([await call('config@a'), await legacy('config@b')], [a, b])
  t.same(await call('configs'), ['a', 'b'])
  t.same(await legacy('configs'), [a, b])
  t.same(await legacy('config'), [a, b])

  await call('config@a', { value: { ...current, ssid: '' } })
  await legacy('delete', { ssid: 'b' })
  await t.rejects(call('config@a'), { code: -31002 })
  await t.rejects(legacy('config@b'), { code: 22 })
})

t.test('a raw key joins, and wins over a passphrase beside it', async (t) => {
  const ssid = 'Simulated Home'
  const hash = pbkdf2Sync(secret, ssid, 4096, 32, 'sha1').toString('hex')
  await configure(ssid, { secret: hash, key: 'PSK' })
  t.has(await call(`config@${ssid}`), { key: 'PSK_HASHED', hash, psk: undefined })
  await connect(ssid)
  await call('delete', { ssid })
  await legacy(`config@${ssid}`, { ssid, type: 'WPA', psk: 'something else', hash, identity: 'user', password: 'pw' })
  t.equal(await connect(ssid), null)
})

t.test('what cannot work is refused with its cause, and nothing is stored', async (t) => {
  await configure('kept')
  const before = await call('config')
  const enterprise = { method: 'Enterprise', identity: 'me' }
  for (const [fields, detail] of [
    [{ secret: 'z'.repeat(64) }, /impossible length/],
    [{ secret: 'seven77' }, /impossible length/],
    [{ secret: 'é'.repeat(32) }, /impossible length/],
    [{ secret: 'not a hash', key: 'PSK_HASHED' }, /64 hex digits/],
    [{ secret: 'password"\nDISCONNECT' }, /control character/],
    [{ secret: 'password\0' }, /control character/],
    [{ method: 'WEP', secret: '123456' }, /WEP takes/],
    [{ method: 'WPA3', secret: 'a'.repeat(64), key: 'PSK_HASHED' }, /not its hash/],
    [{ method: 'WPS', secret: '123' }, /4 or 8 digits/],
    [{ method: 'Enterprise' }, /needs an identity/],
    [{ ...enterprise, identity: 'me\n' }, /control character/],
    [{ ...enterprise, accesspoint: true }, /access point/],
    [{ ...enterprise, cacert: '/etc/ssl/ca.pem' }, /not the name of a file/],
    [{ ...enterprise, cacert: rootCertificates[0].slice(0, 500) }, /cut short/],
    [{ ...enterprise, domain: 'example.com' }, /without cacert/],
    [{ ssid: 'another' }, /differs from the index/],
  ]) {
    for (const ssid of ['kept', 'new']) await t.rejects(configure(ssid, fields), { code: -31023, detail })
  }
  await t.rejects(legacy(`config@${'é'.repeat(17)}`, { type: 'Unsecure' }), { code: 23, detail: /32 bytes/ })
  await t.rejects(call('config@\ud800', { method: 'Open' }), { detail: /well-formed/ })
  await t.rejects(call('config@new', { method: 'WPA2' }), { detail: /needs a secret/ })
  await t.rejects(call('config@new', { passphrase: secret }), { detail: /neither a method nor a secret/ })
  t.same(await call('config'), before)

  for (const length of [8, 63]) await configure('é'.repeat(16), { secret: 'z'.repeat(length) })
})

t.test('certificates are read as people save them', async (t) => {
  const [first, second] = rootCertificates
  const saved = `\ufeff# Ours\n${first}\nsubject=CN=two\n${second}\n`.replaceAll('\n', '\r\n')
  await configure('work', { method: 'Enterprise', identity: 'me', cacert: saved })
  t.equal((await call('config@work')).cacert.replaceAll('\n', ''), (first + second).replaceAll('\n', ''))
})

t.test('a secret needs its privilege, and survives being written back without it', async (t) => {
  await configure('Simulated Workshop', { method: 'WPA3' })
  await configure('Simulated Office', { method: 'Enterprise', identity: 'me' })
  const old = await call('configs', undefined, { ...bearer(writer), path: '/jsonrpc?dialect=legacy' })
  t.notMatch(JSON.stringify([old, await asWriter('config')]), secret)

  for (const ssid of await call('configs')) {
    const before = await call(`config@${ssid}`)
    const read = await asWriter(`config@${ssid}`)
    t.notMatch(JSON.stringify(read), secret)
    await asWriter(`config@${ssid}`, { value: { ...read, hidden: true } })
    await asWriter(`config@${ssid}`, { ssid, type: read.type, identity: read.identity, psk: '', password: '' })
    t.same(await call(`config@${ssid}`), { ...before, hidden: true })
    await connect(ssid)
  }
  await t.rejects(asWriter('config@Simulated Workshop', { method: 'Enterprise', identity: 'me' }), {
    detail: /needs a secret/,
  })
})

t.test('a client may write back all that it read, changing only the field it knows', async (t) => {
  await configure('a')
  for (const changed of [{ psk: 'by the old name' }, { secret: 'f'.repeat(64) }, { secret: 'by the new name' }]) {
    await call('config@a', { ...(await call('config@a')), ...changed })
    t.has(await call('config@a'), { method: 'WPA2', secret: Object.values(changed)[0] })
  }
  await call('config@a', { ...(await call('config@a')), type: 'Unsecure' })
  t.has(await call('config@a'), { method: 'Open', secret: '' })
})

t.test('with all tracing on, no word of a passphrase is told', async (t) => {
  await gateway.call('MessageControl.1.enable', { type: 'Tracing', module: '', category: '', enabled: true })
  const passphrase = 'plum river lantern'
  await wifi.add('orchard', { secret: passphrase })
  const told = []
  for (const [ssid, key] of [
    ['orchard', passphrase],
    ['Simulated Home', passphrase],
    ['orchard', passphrase.repeat(4)],
    ['orchard', [passphrase]],
  ]) {
    await configure(ssid, { secret: key })
      .then(() => connect(ssid, { revertafter: 60 }))
      .catch((error) => told.push(error.message))
  }
  const history = JSON.stringify(await gateway.call('MessageControl.1.history', { limit: 1000 }))
  const journal = JSON.stringify(await gateway.call('Events.1.read', {}))
  t.match(history, /SET_NETWORK \d+ psk/)
  t.match(journal, /reverted/)
  t.equal(told.length, 3)
  t.notMatch([history, journal, ...told, ...gateway.output.all].join('\n'), /plum|\briver|lantern/)
})

t.test('a repeated delete creates nothing', async (t) => {
  await call('config@gone', { value: { ssid: '', secret: '', method: 'Open', key: 'None' } })
  t.same(await call('configs'), [])
})

t.test('a first write under a URL-encoded index takes the name that is on the air', async (t) => {
  const [changes] = await wifi.listen(t, 'networkchange')
  await call('scan')
  await changes.next()
  await configure('Simulated%20Home')
  await configure('100%25')
  t.same((await call('configs')).sort(), ['100%25', 'Simulated Home'])
})
