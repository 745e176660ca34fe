import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { Inbox } from './waiting.ts'

/** A UDP port on loopback. `lines` gets each datagram. */
export async function listenOnUdp(t) {
  const lines = new Inbox()
  const server = createSocket('udp4').on('message', (data) => lines.push(data.toString()))
  await once(server.bind(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  return { lines, port: server.address().port }
}

/** A client of the message stream. `set` sends settings, and resolves with the answer. */
export async function followMessages(t, gateway, options = {}) {
  const client = await gateway.connect({ path: '/Service/MessageControl', protocols: ['json'], ...options }, t)
  const set = (settings) => {
    client.socket.send(JSON.stringify(settings))
    return client.frames.next((frame) => 'paused' in frame)
  }
  return { ...client, set, next: (pattern) => client.frames.next(({ message }) => pattern.test(message)) }
}
