import type { IncomingMessage } from 'node:http'
import type { Server, Socket } from 'node:net'
import type { Link } from '../../functions/ports/controller.ts'

interface Tracked extends Omit<Link, 'activity'> {
  bytesSeen: number
}

/** The open connections that have made a request, for `Controller.links`. */
export class Links {
  readonly #open = new Map<Socket, Tracked>()
  #lastId = 0

  watch(server: Server): void {
    server.on('request', (request: IncomingMessage) => this.#note(request, 'WebServer'))
    server.on('upgrade', (request: IncomingMessage) => this.#note(request, 'WebSocket'))
  }

  list(): Link[] {
    return [...this.#open].map(([socket, tracked]) => {
      const { bytesSeen, ...link } = tracked
      tracked.bytesSeen = socket.bytesRead + socket.bytesWritten
      return { ...link, activity: tracked.bytesSeen !== bytesSeen }
    })
  }

  #note({ socket, url = '' }: IncomingMessage, state: Link['state']): void {
    const known = this.#open.get(socket)
    if (known?.state === state || socket.destroyed) return
    if (!known) socket.once('close', () => this.#open.delete(socket))
    this.#open.set(socket, {
      id: known?.id ?? ++this.#lastId,
      remote: socket.remoteAddress ? `${socket.remoteAddress}@${socket.remotePort}` : 'local socket',
      state,
      // The query may hold a token.
      ...(state === 'WebSocket' && { name: url.replace(/\?.*/s, '') }),
      bytesSeen: 0,
    })
  }
}
