// lab: can crash a daemon (bluetoothd 5.66, on the peripherals' side: see docs/lab.md)
import t from 'tap'
import { battery } from '../../../adapters/bluetooth/peripherals/basics.ts'
import { servicesContract } from '../../contract/bluetooth/services.ts'
import { bluetoothClient, failsWith } from '../../support/bluetooth.ts'
import { scratch } from '../../support/gateway.ts'
import { startBluetooth } from '../../support/simulated-bluetooth.ts'
import { patienceMs, until } from '../../support/waiting.ts'
import { daemon, inGuest } from '../daemons.ts'
import { runBluetoothd } from './arguments.ts'
import { gatewayAdapter, hostPeripheral, letRequestsEnd } from './host.ts'

t.setTimeout(600_000)

// These plugins read from a device whenever it connects, and this suite cuts links at any moment. A read that is cut
// crashes bluetoothd's GATT server, which here is the peripherals' side. The other files keep the plugins.
await runBluetoothd('--noplugin=hog,deviceinfo')
t.teardown(() => runBluetoothd())

const patient = { adapters: [gatewayAdapter], connecttimeout: patienceMs / 1000, pairingtimeout: patienceMs / 1000 }
const folder = scratch(t)
const start = (changes) => startBluetooth(t, { ...patient, ...changes }, {}, { mode: 'serve', folder })

const stage = {
  gateway: await start(),
  shortSeconds: 2,
  async place(t, spec) {
    const host = await hostPeripheral(t, spec)
    const { address } = host
    // The controllers are used again, so the gateway must not remember the last device on this one.
    await until(async () => {
      const { error } = await stage.gateway.request('BluetoothControl.1.forget', { address })
      return !error || error.data.error === 'ERROR_UNKNOWN_KEY'
    }, 'the gateway to forget the last device')
    const passedOn = ['key', 'type', 'pair', 'connect', 'dropLink', 'setPowered', 'attach']
    return {
      ...spec,
      ...Object.fromEntries(passedOn.map((name) => [name, host[name].bind(host)])),
      address,
      setBattery: (level) => host.peripheral.controls(battery).set(level),
      loseKeys: () => host.forgetPairing(),
    }
  },
  async block(blocked) {
    await letRequestsEnd()
    await inGuest('echo "$2" | tee /sys/class/bluetooth/"$1"/rfkill*/soft', gatewayAdapter, Number(blocked))
  },
  async restartStack(signal, device) {
    await daemon('bluetoothd').restart(signal)
    await device.attach()
  },
  async restartGateway(changes, meanwhile) {
    await stage.gateway.stop()
    await meanwhile?.()
    stage.gateway = await start(changes)
  },
}

const settings = () => inGuest(': | btmgmt --index "$1" info | grep "current settings"', gatewayAdapter)
const hidden = async () => !/discoverable|bondable/.test(await settings())

t.test('the adapter is neither discoverable nor pairable unless asked, whatever others do', async (t) => {
  const { control, accessory, on } = await bluetoothClient(t, stage.gateway)
  await control('adapters')
  t.ok(await hidden())
  await control('setdiscoverable', { type: 'Classic', duration: 600 })
  t.match(await settings(), /discoverable.*bondable/)
  await accessory('setLocalDeviceVisibility', { protocol: 'BLUETOOTH', visibility: 2, duration: 0.1 })
  await on.discoverablecomplete.next()
  t.ok(await until(hidden))
  // Its agent becomes the default, and bluetoothd then makes every adapter pairable.
  await stage.place(t, { kind: 'remote', name: 'bystander' })
  t.ok(await until(hidden))
})

servicesContract(t, stage)

t.test('the radio is taken up when its adapter comes late or was unplugged, and after the bus has gone', async (t) => {
  await stage.restartGateway({ adapters: ['hci4'] })
  const { control } = await bluetoothClient(t, stage.gateway)
  const fault = (pattern) =>
    until(
      () =>
        control('adapters').then(
          () => false,
          ({ detail }) => pattern.test(detail),
        ),
      String(pattern),
    )
  const works = () => until(() => control('adapters').catch(() => false), 'the radio')
  const plug = () => inGuest('bash test/lab/guest/bluetooth.sh --plug')

  await fault(/no Bluetooth adapter named hci4/)
  await plug()
  t.teardown(() => daemon('dongle').stop())
  t.same(await works(), [4])
  await daemon('dongle').stop()
  await fault(/no Bluetooth adapter named hci4/)
  await t.rejects(control('scan', { type: 'Classic' }), failsWith('UNAVAILABLE'))
  await plug()
  t.same(await works(), [4])

  await daemon('bluetoothd', t).stop()
  await fault(/bluetoothd is not running/)
  await daemon('dbus', t).stop()
  await fault(/D-Bus/)
  await daemon('dbus').start()
  await daemon('bluetoothd').start()
  t.same(await works(), [4])
  t.equal(await control('scan', { type: 'LowEnergy', timeout: 0.1 }), null)
})
