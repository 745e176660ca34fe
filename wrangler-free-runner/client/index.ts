// `squall-gateway/client` on Node.
import { Client, type ClientOptions } from '../../functions/client/client.ts'
import type { WithServices } from '../../functions/client/services.ts'
import type { ServiceMap } from '../../functions/client/typing.ts'
import { nodeTransport, type TlsOptions } from './socket.ts'

export * from '../../functions/client/exports.ts'
export type { TlsOptions }

/** Connects to a gateway, or rejects with the reason. `Own` types the callsigns that are not built in. */
export function connect<Own extends ServiceMap<Own> = Record<never, never>>(
  url: string | URL,
  options: ClientOptions & { tls?: TlsOptions | undefined } = {},
): Promise<Client<WithServices<Own>>> {
  return Client.open(url, options, nodeTransport(options.tls))
}
