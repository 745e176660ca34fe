import { type IncomingMessage, STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import { type WebSocket, WebSocketServer } from 'ws'
import { openSession } from '../../functions/http/session.ts'
import { httpStatusOf } from '../../functions/http/status.ts'
import { GatewayError } from '../../functions/ports/errors.ts'
import { asGatewayError, type Session } from '../../functions/rpc/dispatch.ts'
import { toWireError } from '../../functions/rpc/errors.ts'
import { limits } from '../../functions/rpc/limits.ts'
import type { Runtime } from '../runtime.ts'
import { serveRpcSocket } from './rpc-socket.ts'

/** Decides on a WebSocket before the handshake: throws to refuse it, or returns what serves it. */
export type SocketRoute = (session: Session) => (socket: WebSocket) => void

const knownProtocols = ['notification', 'json', 'jsonrpc']

/** Accepts WebSockets at `/jsonrpc[/<Callsign>]`, and at the paths that services add to `runtime.socketRoutes`. */
export class Upgrades {
  readonly #runtime: Runtime
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: limits.requestBytes,
    // A browser drops the connection unless one of its offers is echoed, so any is, as in Thunder.
    handleProtocols: (offered) => knownProtocols.find((protocol) => offered.has(protocol)) ?? [...offered][0] ?? false,
  })

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  handle(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    stream.on('error', () => stream.destroy())
    try {
      const serve = this.#route(request)
      this.#sockets.handleUpgrade(request, stream, head, (socket) => {
        // On a protocol error `ws` has already closed the connection with the right code.
        socket.on('error', () => {})
        serve(socket)
      })
    } catch (error) {
      this.#refuse(stream, asGatewayError(this.#runtime.env, error))
    }
  }

  closeAll(): void {
    for (const socket of this.#sockets.clients) {
      socket.close(1001, 'the gateway is shutting down')
      setTimeout(() => socket.terminate(), 500).unref()
    }
  }

  #route(request: IncomingMessage): (socket: WebSocket) => void {
    const { env, socketRoutes } = this.#runtime
    const { path, query } = splitTarget(request.url ?? '/')
    const rpc = /^\/jsonrpc(?:\/([^/]*))?$/.exec(path)
    const handshake = {
      header: (name: string) => request.headers[name]?.toString(),
      query: (name: string) => query.get(name) ?? undefined,
    }
    const session = openSession(env, { address: request.socket.remoteAddress ?? '' }, handshake, rpc?.[1])
    if (rpc) return (socket) => serveRpcSocket(this.#runtime, socket, session)
    const route = socketRoutes.get(path)
    if (!route) throw new GatewayError('NOT_EXIST', 'there is no WebSocket at this path: JSON-RPC is at /jsonrpc')
    return route(session)
  }

  #refuse(stream: Duplex, error: GatewayError): void {
    // Thunder answers a handshake without a valid token with 403.
    const status = error.error === 'UNAUTHENTICATED' ? 403 : httpStatusOf(error.error)
    const body = JSON.stringify({ error: toWireError(error, this.#runtime.env.about.dialect) })
    const headers = `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\nconnection: close`
    stream.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`, () => stream.destroy())
  }
}

function splitTarget(target: string): { path: string; query: URLSearchParams } {
  try {
    const url = new URL(target, 'http://gateway')
    return { path: decodeURIComponent(url.pathname), query: url.searchParams }
  } catch {
    throw new GatewayError('BAD_REQUEST', 'the URL is malformed')
  }
}
