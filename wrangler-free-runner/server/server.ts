import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { app } from '../../functions/app.ts'
import { codeOf, GatewayError, messageOf } from '../../functions/ports/errors.ts'
import type { Runtime } from '../runtime.ts'
import { Upgrades } from './upgrades.ts'

export interface Server {
  readonly url: string
  close(): Promise<void>
}

export async function listen(runtime: Runtime): Promise<Server> {
  const { env, settings, log } = runtime
  const upgrades = new Upgrades(runtime)
  const server = createServer(
    getRequestListener((request, { incoming, outgoing }) =>
      app.fetch(request, {
        ...env,
        peer: { address: incoming.socket.remoteAddress ?? '' },
        whenSent: (callback) => outgoing.on('finish', callback),
      }),
    ),
  )
  server.on('upgrade', (request, stream, head) => upgrades.handle(request, stream, head))
  try {
    await once(server.listen(settings.port, settings.binding), 'listening')
  } catch (error) {
    throw new GatewayError('OPENING_FAILED', explain(error, settings.binding, settings.port), { cause: error })
  }
  server.on('error', (error) => log.write('Error', `The server could not accept a connection: ${error.message}`))

  const { address, family, port } = server.address() as AddressInfo
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve))
      upgrades.closeAll()
      server.closeAllConnections()
      await closed
    },
  }
}

function explain(error: unknown, binding: string, port: number): string {
  const code = codeOf(error)
  if (code === 'EADDRINUSE')
    return `port ${port} on ${binding} is already in use: stop what holds it, or pass another --port`
  if (code === 'EACCES') return `this user may not listen on port ${port}: pass a --port above 1023`
  if (code === 'EADDRNOTAVAIL' || code === 'ENOTFOUND')
    return `${binding} is not an address of this machine: check --bind`
  return `cannot listen on ${binding}:${port}: ${messageOf(error)}`
}
