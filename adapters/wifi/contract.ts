import type { Wifi, WifiEvent, WifiSimulation } from '../../functions/ports/wifi.ts'

export interface StationSetup {
  interface: string
  /** The folder of the daemon's control sockets. */
  connector: string
  /** What to start if no daemon answers. */
  application?: string | undefined
  /** Where the daemon is given CA certificates to read. */
  folder: string
  connectTimeoutMs: number
  wpsTimeoutMs: number
}

/** Each service has a station of its own, which goes by its callsign. */
export interface WifiCalls extends WifiSimulation {
  open(station: string, setup: StationSetup): Promise<void>
  close(station: string): Promise<void>
  call(station: string, name: keyof Wifi, args: unknown[]): Promise<unknown>
  /** `call`, under the longer deadline of what waits for the air. */
  callSlowly: WifiCalls['call']
}

export interface WifiContract {
  calls: WifiCalls
  event: { station: string; event: WifiEvent }
}
