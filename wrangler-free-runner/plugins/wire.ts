import type { Duplex } from 'node:stream'
import type { MessagePort, Worker } from 'node:worker_threads'
import { limits } from '../../functions/rpc/limits.ts'

/** In characters: room for the largest request, and for a reply several times its size. */
export const longestMessage = 4 * limits.requestBytes
const largestBacklogBytes = 4 * longestMessage

/** Carries texts between a gateway and a plugin, in order. Whoever made it watches for its end. */
export interface Wire {
  send(text: string): void
  /** More is waiting to be sent than a healthy other end leaves. */
  readonly congested: boolean
  listen(onText: (text: string) => void): void
}

/** One text a line. A line over the limit ends the stream, so memory stays bounded. */
export function streamWire(stream: Duplex): Wire {
  stream.on('error', () => stream.destroy())
  return {
    send: (text) => void (stream.writable && stream.write(`${text}\n`)),
    get congested() {
      return stream.writableLength > largestBacklogBytes
    },
    listen(onText) {
      let partial = ''
      stream.setEncoding('utf8').on('data', (chunk: string) => {
        const lines = chunk.split('\n')
        lines[0] = partial + lines[0]
        partial = lines.pop() ?? ''
        for (const line of lines) onText(line)
        if (partial.length > longestMessage) stream.destroy()
      })
    },
  }
}

export function portWire(port: MessagePort | Worker): Wire {
  return {
    send: (text) => port.postMessage(text),
    congested: false,
    listen: (onText) => void port.on('message', (text: unknown) => onText(String(text))),
  }
}
