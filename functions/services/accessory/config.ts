import { type Static, Type } from '@sinclair/typebox'
import { Enumeration } from '../../rpc/schema.ts'

const Id = Type.Integer({ minimum: 0, maximum: 0xffff })

export const AccessoryConfig = Type.Object({
  icons: Type.Array(Type.Object({ vendorId: Id, productId: Id, icon: Enumeration(['MIC', 'ALEXA', 'ALEXAMIC']) }), {
    default: [],
    description: 'The icon on the voice button of each model of remote, which no Bluetooth service tells.',
  }),
})
export type AccessoryConfig = Static<typeof AccessoryConfig>
