import { text } from 'node:stream/consumers'
import { WebSocket } from 'ws'
import { codeOf, GatewayError } from '../../functions/ports/errors.ts'
import type { WireError } from '../../functions/rpc/errors.ts'
import { type ClientFlags, findDestination } from './destination.ts'

export type { ClientFlags }

const handshakeTimeoutMs = 10_000

/** Opens a WebSocket to the gateway, or throws an error that says why it could not. */
export function openSocket(flags: ClientFlags, path: string): Promise<WebSocket> {
  const { url: target, token, tls } = findDestination(flags)
  target.pathname = path
  const headers = token ? { authorization: `Bearer ${token}` } : {}
  const socket = new WebSocket(target, { ...tls, headers, handshakeTimeout: handshakeTimeoutMs })
  return new Promise((resolve, reject) => {
    socket.once('open', () => resolve(socket))
    socket.on('error', (error) => {
      const cause = codeOf(error) ?? error.message
      const detail = /CERT|SSL|TLS|SIGNATURE/.test(cause)
        ? `TLS with ${target.origin} failed (${cause}): check --ca, --cert and --key`
        : `no gateway answers at ${target.origin} (${cause}): is it running?`
      reject(new GatewayError('OPENING_FAILED', detail))
    })
    socket.once('unexpected-response', async (_, response) => {
      const body = await text(response).catch(() => '')
      reject(
        refusalIn(body) ??
          new GatewayError('OPENING_FAILED', `${target.origin} answered with status ${response.statusCode}`),
      )
      socket.terminate()
    })
  })
}

function refusalIn(body: string): GatewayError | undefined {
  try {
    return describeFailure(JSON.parse(body).error)
  } catch {
    return undefined
  }
}

/** Thunder's errors have no `data`, and the clients work against it too. */
function describeFailure({ code, message, data }: WireError): GatewayError {
  return new GatewayError('GENERAL', data ? `${data.detail} (${data.error}, ${code})` : `${message} (${code})`)
}

/** JSON-RPC on one WebSocket, for the life of a command. */
export class RpcConnection {
  readonly #socket: WebSocket
  readonly #pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>()
  #lastId = 0

  /** Rejects when the connection ends. */
  readonly lost: Promise<never>
  onEvent: (method: string, params: unknown) => void = () => {}

  static async open(flags: ClientFlags): Promise<RpcConnection> {
    return new RpcConnection(await openSocket(flags, '/jsonrpc'))
  }

  private constructor(socket: WebSocket) {
    this.#socket = socket
    this.lost = new Promise((_, reject) => {
      socket.once('close', (code, reason) =>
        reject(new GatewayError('CONNECTION_CLOSED', `the connection closed: ${reason.toString() || code}`)),
      )
    })
    this.lost.catch(() => {})
    socket.on('message', (data) => {
      const frame: { id?: number | null; method?: string; params?: unknown; result?: unknown; error?: WireError } =
        JSON.parse(data.toString())
      if (frame.id === undefined) return this.onEvent(frame.method ?? '', frame.params)
      // A request that could not be read at all is answered with a null id.
      const pending = this.#pending.get(frame.id ?? this.#lastId)
      if (frame.error) pending?.reject(describeFailure(frame.error))
      else pending?.resolve(frame.result)
    })
  }

  call(method: string, params?: unknown): Promise<unknown> {
    const id = ++this.#lastId
    const answer = new Promise((resolve, reject) => this.#pending.set(id, { resolve, reject }))
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }))
    return Promise.race([answer, this.lost]).finally(() => this.#pending.delete(id))
  }

  close(): void {
    this.#socket.close()
  }
}
