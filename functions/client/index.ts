// `squall-gateway/client` wherever there is a global `WebSocket`.
import { Client, type ClientOptions } from './client.ts'
import type { WithServices } from './services.ts'
import { standardTransport } from './transport.ts'
import type { ServiceMap } from './typing.ts'

export * from './exports.ts'

/** Connects to a gateway, or rejects with the reason. `Own` types the callsigns that are not built in. */
export function connect<Own extends ServiceMap<Own> = Record<never, never>>(
  url: string | URL,
  options: ClientOptions = {},
): Promise<Client<WithServices<Own>>> {
  return Client.open(url, options, standardTransport)
}
