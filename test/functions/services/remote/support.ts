import { until } from '../../../support/waiting.ts'

let lastDevice = 0

/** Puts a remote within reach and scans until the gateway knows it. Returns its address. */
export async function discoverRemote(gateway, spec = {}) {
  const address = `C0:00:00:00:AB:${(++lastDevice).toString(16).padStart(2, '0').toUpperCase()}`
  await gateway.call('Simulator.1.adddevice', { address, name: 'Acme RCU', kind: 'remote', ...spec })
  await gateway.call('BluetoothControl.1.scan', { type: 'LowEnergy', timeout: 60 })
  await until(async () => !(await gateway.request(`BluetoothControl.1.device@${address}`)).error)
  await gateway.call('BluetoothControl.1.stopscanning', { type: 'LowEnergy' })
  return address
}

/** A new remote that is assigned until the test ends. */
export async function assignRemote(t, gateway, spec = {}, callsign = 'BluetoothRemoteControl') {
  const address = await discoverRemote(gateway, spec)
  await gateway.call(`${callsign}.1.assign`, { address })
  t.teardown(() => gateway.request(`${callsign}.1.revoke`).catch(() => {}))
  const simulate = (method, params) => gateway.call(`Simulator.1.${method}`, { address, ...params })
  return {
    address,
    simulate,
    call: (member, params) => gateway.call(`${callsign}.1.${member}`, params),
    speak: (adpcm) => simulate('speak', { adpcm: adpcm?.toString('base64') }),
  }
}
