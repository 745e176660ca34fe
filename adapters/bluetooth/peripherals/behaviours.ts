import { updatableRemote } from '../firmware/simulated/device.ts'
import { remoteBehaviour } from '../remote/simulated/remote.ts'
import { alertingRemote, ringingEarbuds, seekingPhone } from '../ringing/simulated.ts'
import { battery, deviceInformation } from './basics.ts'
import type { Behaviour } from './peripheral.ts'

/** Offered to every test device, in the simulator and in the lab. Each takes the devices that it applies to. */
// biome-ignore format: one to a line
export const behaviours: readonly Behaviour[] = [
  battery,
  deviceInformation,
  remoteBehaviour,
  alertingRemote,
  updatableRemote,
  ringingEarbuds,
  seekingPhone,
]
