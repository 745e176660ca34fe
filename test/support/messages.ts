import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { rmSync } from 'node:fs'
import { watch } from '../../adapters/linux/descriptors.ts'
import { systemCall } from '../../adapters/linux/native.ts'
import { Inbox } from './waiting.ts'

const socket = systemCall('int socket(int, int, int)')
const bind = systemCall('int bind(int, const void *, unsigned int)')
const closeOnExec = 0o2000000

/** Stands in for the system logger at `path`. `lines` gets each datagram. */
export function listenAsSyslog(t, path) {
  const fd = socket(1, 2 | closeOnExec, 0)
  const address = Buffer.concat([new Uint8Array(Uint16Array.of(1).buffer), Buffer.from(`${path}\0`)])
  rmSync(path, { force: true })
  bind(fd, address, address.length)
  const lines = new Inbox()
  const close = watch(fd, { onData: (data) => lines.push(data.toString()), datagrams: true, bufferBytes: 65536 })
  t.teardown(close)
  return { lines, close }
}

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
