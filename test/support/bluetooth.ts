import { until } from './waiting.ts'

export const BLUETOOTH = 'accessory.protocol.BLUETOOTH'
export const failsWith = (name) => ({ error: `ERROR_${name}` })

const events = {
  BluetoothControl: [
    ...['scanstarted', 'scancomplete', 'discoverablestarted', 'discoverablecomplete', 'devicestatechange'],
    ...['pincoderequest', 'passkeyrequest', 'passkeyconfirmrequest', 'passkeydisplayrequest'],
  ],
  AccessoryControl: [
    ...[
      'onAccessoryDiscoveryStateChange',
      'onAccessoryDiscovery',
      'onAccessoryPairingRequest',
      'onAccessoryInfoUpdate',
    ],
    ...['onAccessoryPairingStateChange', 'onAccessoryConnectionStateChange'],
    ...['onAccessoryAutopairStateChange', 'onAccessoryAutopair'],
  ],
}

/** A client of both Bluetooth services, registered for all their events, with the steps that most tests start with. */
export async function bluetoothClient(t, gateway) {
  const socket = await gateway.connect({}, t)
  const on = {}
  await Promise.all(
    Object.entries(events).flatMap(([callsign, names]) =>
      names.map(async (name) => {
        on[name] = await socket.subscribe(callsign, name)
      }),
    ),
  )
  const control = (method, params) => socket.call(`BluetoothControl.1.${method}`, params)
  const accessory = (method, params) => socket.call(`AccessoryControl.1.${method}`, params)
  const about = (address) => (event) => event.accessoryBasicInfo.identity === address
  const client = {
    on,
    control,
    accessory,
    /** The next `devicestatechange` of this device to this state. */
    state: (address, state) => on.devicestatechange.next((event) => event.address === address && event.state === state),
    pairingState: (address, state) =>
      on.onAccessoryPairingStateChange.next((event) => about(address)(event) && event.accessoryPairingState === state),
    connectionState: (address, state) =>
      on.onAccessoryConnectionStateChange.next(
        (event) => about(address)(event) && event.accessoryConnectionState === state,
      ),
    request: async (address) =>
      (await on.onAccessoryPairingRequest.next(about(address))).accessoryPairingRequest.message,
    respond: (address, message) =>
      accessory('sendAccessoryPairingResponse', { accessoryIdentity: address, accessoryPairingResponse: { message } }),
    extras: async (address) =>
      (await accessory('getAccessoryInfo', { accessoryIdentity: address, needExtraInfo: true })).extras,
    list: async (accessoryList) =>
      (await accessory('getAccessoryList', { accessoryList })).map(({ identity }) => identity),

    /** Scans until the device is known by its name. */
    async find({ address, name, kind, pairing }) {
      const type = kind === 'earbuds' || kind === 'phone' || pairing === 'pincode' ? 'Classic' : 'LowEnergy'
      await control('scan', { type, timeout: 600 })
      const listed = (device) => device.address === address && device.name === name
      await until(async () => (await control('getdevicelist')).some(listed), `${name} to be found`)
      await control('stopscanning', { type })
    },
    /** Leaves the device connected, whether or not it was. */
    connect: (address) =>
      control('connect', { address }).catch((error) => {
        if (error.error !== 'ERROR_ALREADY_CONNECTED') throw error
      }),
    /** Leaves the device paired and connected. On BlueZ the link of the pairing may still be up. */
    async adopt(device) {
      const { address } = device
      await client.find(device)
      await control('pair', { address })
      await client.connect(address)
      await client.state(address, 'Connected')
    },
  }
  return client
}
