export type {
  AccessoryBasicInfo,
  AccessoryConfigurationEntry,
  AccessoryControlEventDelegate,
  AccessoryExtraInfo,
  AccessoryInfo,
  AccessoryPairingRequest,
  AccessoryPairingResponse,
  BluetoothPairingRequest,
  BluetoothPairingResponse,
} from './delegate.ts'
export * from './enumerations.ts'
export { AccClientErrors } from './errors.ts'
