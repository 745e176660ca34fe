export const dfuModes = ['MANUAL', 'FORCED'] as const
export type DfuMode = (typeof dfuModes)[number]

export const dfuPhases = ['UPLOADING', 'WAITING', 'RESTARTING', 'CONFIRMING'] as const

export interface DfuProgress {
  phase: (typeof dfuPhases)[number]
  /** As far as the device has acknowledged them. */
  sentBytes: number
  totalBytes: number
  percent: number
}

export interface DfuReport {
  state: 'UPDATED' | 'FAILED' | 'STARTED' | 'ABORTED' | 'REJECTED' | 'REQUESTED'
  /** Absent when the device is the one that asks. */
  mode?: DfuMode | undefined
  /** Of the image, if there is a sound one. */
  version?: string | undefined
  detail?: string | undefined
}

export interface FirmwareSetup {
  /** Holds a folder of images for each model. */
  folder: string | undefined
  /** Offers a built-in image to a simulated device that the folder has none for. */
  sample: boolean
  minBatteryPercent: number
  /** How long an update may make no headway. */
  resumeTimeoutMs: number
}

export const defaultFirmwareLimits = { minBatteryPercent: 20, resumeTimeoutMs: 300_000 }

export interface FirmwareUpdater {
  configureFirmware(setup: FirmwareSetup): Promise<void>
  /** Resolves once the update has started, or is known to be needless. */
  startUpdate(address: string, mode: DfuMode): Promise<void>
  cancelUpdate(address: string): Promise<void>
  /** Brings the device's `availableVersion` up to date, and tells how far its update is, if one is running. */
  checkFirmware(address: string): Promise<DfuProgress | undefined>
}

export const firmwareFaults = ['none', 'droplink', 'refuse', 'corrupt', 'revert'] as const

export interface SimulatedFirmware {
  version?: string | undefined
  fault?: (typeof firmwareFaults)[number] | undefined
}

/** The simulator's hold on a device's firmware. */
export interface FirmwareWorld {
  setFirmware(address: string, firmware: SimulatedFirmware): Promise<void>
}
