import { BLUETOOTH, bluetoothClient, failsWith } from '../../support/bluetooth.ts'

const [PAIRED, ABORTED] = [1, 5]
const otherThan = (key) => String((Number(key) + 1) % 1e6).padStart(6, '0')

/** Each way to pair, and each way for it to go wrong. `services.ts` describes the stage. */
export function pairingContract(t, stage) {
  async function meet(t, spec) {
    const device = await stage.place(t, spec)
    const client = await bluetoothClient(t, stage.gateway)
    await client.find(device)
    return { device, client, address: device.address, ...client }
  }

  t.test('passkey entry works after each kind of failure', async (t) => {
    const { device, client, address, control, on } = await meet(t, {
      kind: 'keyboard',
      name: 'entry',
      pairing: 'passkey',
      secret: '004711',
    })
    const attempt = async () => {
      const outcome = control('pair', { address })
      outcome.catch(() => {})
      t.same(await on.passkeyrequest.next(), { address, type: 'LowEnergy' })
      return { outcome, key: await device.key() }
    }
    await t.rejects(control('passkey', { address, secret: 1 }), failsWith('ILLEGAL_STATE'), 'a reply to no request')
    await t.rejects(control('abortpairing', { address }), failsWith('ILLEGAL_STATE'))

    let { outcome, key } = await attempt()
    await t.rejects(control('pair', { address }), failsWith('INPROGRESS'))
    await t.rejects(
      control('pincode', { address, secret: '0000' }),
      failsWith('ILLEGAL_STATE'),
      'a reply to another request',
    )
    await control('passkey', { address, secret: Number(otherThan(key)) })
    await t.rejects(outcome, failsWith('GENERAL'), 'a wrong passkey')
    await client.state(address, 'Unpaired')

    ;({ outcome } = await attempt())
    await control('abortpairing', { address })
    await t.rejects(outcome, failsWith('GENERAL'), 'an abort')

    // A slow machine needs more time to get as far as the question.
    const asked = on.passkeyrequest.all.length
    for (let timeout = stage.shortSeconds; on.passkeyrequest.all.length === asked; timeout *= 3) {
      await t.rejects(control('pair', { address, timeout }), failsWith('TIMEDOUT'))
    }
    await on.passkeyrequest.next()
    key = await device.key()
    await t.rejects(control('passkey', { address, secret: Number(key) }), failsWith('ILLEGAL_STATE'), 'a late passkey')

    ;({ outcome } = await attempt())
    await device.setPowered(false)
    await t.rejects(outcome, failsWith('TIMEDOUT'), 'a device that walks away')
    await t.rejects(control('pair', { address, timeout: stage.shortSeconds }), failsWith('TIMEDOUT'), 'and stays away')
    await device.setPowered(true)

    ;({ outcome, key } = await attempt())
    await control('providepasskey', { address, type: 'LowEnergy', secret: Number(key) })
    t.equal(await outcome, null)
  })

  t.test('a passkey is displayed', async (t) => {
    const { device, client, address, accessory, on } = await meet(t, {
      kind: 'keyboard',
      name: 'display',
      pairing: 'display',
      secret: '000042',
    })
    await accessory('pairAccessory', { accessoryIdentity: address })
    const message = await client.request(address)
    t.match(message, { variant: 'DISPLAY', keytype: 'PASSKEY', keysize: 6, keydata: /^\d{6}$/ })
    t.match(await on.passkeydisplayrequest.next(), { address, secret: Number(message.keydata), text: message.keydata })
    device.type(message.keydata)
    await client.pairingState(address, PAIRED)
    await client.state(address, 'Paired')
  })

  for (const kind of ['remote', 'phone']) {
    t.test(`a ${kind}'s passkey is compared: refused, then confirmed`, async (t) => {
      const { device, client, address, control, accessory, on } = await meet(t, {
        kind,
        name: `compare ${kind}`,
        pairing: 'compare',
        secret: '012345',
      })
      await accessory('pairAccessory', { accessoryIdentity: address })
      const message = await client.request(address)
      t.same(message, { variant: 'COMPARE', keytype: 'PASSKEY', keysize: 6, keydata: await device.key() })
      await on.passkeyconfirmrequest.next()
      await client.respond(address, { ...message, keydata: 'NO' })
      await client.pairingState(address, ABORTED)

      const outcome = control('pair', { address })
      t.equal((await on.passkeyconfirmrequest.next()).secret, Number(await device.key()))
      await control('confirmpasskey', { address, iscorrect: true })
      t.equal(await outcome, null)
    })
  }

  t.test('a legacy PIN code: wrong, then right', async (t) => {
    const { device, client, address, control, accessory, on } = await meet(t, {
      kind: 'phone',
      name: 'legacy',
      pairing: 'pincode',
      secret: '0471',
    })
    const wrong = t.rejects(control('pair', { address }), failsWith('GENERAL'))
    t.same(await on.pincoderequest.next(), { address, type: 'Classic' })
    await client.request(address)
    await control('pincode', { address, secret: '471' })
    await wrong
    // A virtual controller tells only one side of the failure, so the other is made to start over.
    await device.setPowered(false)
    await device.setPowered(true)
    await accessory('pairAccessory', { accessoryIdentity: address })
    const message = await client.request(address)
    t.match(message, { variant: 'INPUT', keytype: 'PINCODE', keydata: undefined })
    await client.respond(address, { ...message, keydata: '0471' })
    await client.pairingState(address, PAIRED)
  })

  const incoming = [
    ['phone', 'consent', 'CONSENT'],
    ['phone', 'compare', 'COMPARE'],
    ['phone', 'pincode', 'INPUT'],
    ['keyboard', 'consent', 'CONSENT'],
    ['keyboard', 'compare', 'COMPARE'],
    ['keyboard', 'passkey', 'INPUT'],
    ['keyboard', 'display', 'DISPLAY'],
    ...(stage.hasClassicPasskeys
      ? [
          ['phone', 'passkey', 'INPUT'],
          ['phone', 'display', 'DISPLAY'],
        ]
      : []),
  ]
  for (const [kind, pairing, variant] of incoming) {
    t.test(`a ${kind} asks to pair by ${pairing}`, async (t) => {
      const device = await stage.place(t, { kind, name: `${kind} ${pairing}`, pairing, secret: '090807' })
      const client = await bluetoothClient(t, stage.gateway)
      const { address } = device
      await client.accessory('setLocalDeviceVisibility', { protocol: BLUETOOTH, visibility: 2 })
      const outcome = device.pair()
      const message = await Promise.race([client.request(address), outcome])
      t.equal(message.variant, variant)
      if (variant === 'DISPLAY') device.type(message.keydata)
      else await client.respond(address, { ...message, keydata: variant === 'INPUT' ? await device.key() : 'YES' })
      await outcome
      await client.pairingState(address, PAIRED)
      await client.state(address, 'Paired')
      await client.accessory('setLocalDeviceVisibility', { protocol: BLUETOOTH, visibility: 1 })
    })
  }
}
