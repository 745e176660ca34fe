import { type Static, Type } from '@sinclair/typebox'
import { defaultFirmwareLimits, type FirmwareSetup } from '../../ports/firmware.ts'
import type { ServicePaths } from '../../ports/services.ts'
import { Enumeration } from '../../rpc/schema.ts'
import { substitute } from '../substitution.ts'

const Id = Type.Integer({ minimum: 0, maximum: 0xffff })

export const AccessoryConfig = Type.Object({
  icons: Type.Array(Type.Object({ vendorId: Id, productId: Id, icon: Enumeration(['MIC', 'ALEXA', 'ALEXAMIC']) }), {
    default: [],
    description: 'The icon on the voice button of each model of remote, which no Bluetooth service tells.',
  }),
  firmwarefolder: Type.Optional(
    Type.String({
      minLength: 1,
      description: 'Holds a folder of images for each model; %datapath%firmware by default.',
    }),
  ),
  minbattery: Type.Integer({
    minimum: 0,
    maximum: 100,
    default: defaultFirmwareLimits.minBatteryPercent,
    description: 'The battery level, in percent, below which an update is refused.',
  }),
  resumetimeout: Type.Number({
    exclusiveMinimum: 0,
    maximum: 86_400,
    default: defaultFirmwareLimits.resumeTimeoutMs / 1000,
    description: 'Seconds that an update may make no headway, such as without a link, before it fails.',
  }),
})
export type AccessoryConfig = Static<typeof AccessoryConfig>

/** A relative folder lies in the data path. */
export function firmwareSetup(config: AccessoryConfig, paths: ServicePaths): FirmwareSetup {
  const folder = substitute(config.firmwarefolder ?? 'firmware', paths)
  return {
    folder: folder.startsWith('/') ? folder : paths.datapath + folder,
    sample: config.firmwarefolder === undefined,
    minBatteryPercent: config.minbattery,
    resumeTimeoutMs: config.resumetimeout * 1000,
  }
}
