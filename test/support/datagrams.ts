import { rmSync } from 'node:fs'
import { watch } from '../../adapters/linux/descriptors.ts'
import { bind, openSocket } from '../../adapters/linux/socket.ts'
import { Inbox } from './waiting.ts'

const [unixFamily, datagram] = [1, 2]

/** Stands in for a daemon on a Unix datagram socket: a path, or `@` and an abstract name. `lines` gets each datagram. */
export function listenForDatagrams(t, name) {
  const fd = openSocket(unixFamily, datagram)
  const address = Buffer.concat([Buffer.from(Uint16Array.of(unixFamily).buffer), Buffer.from(name.replace(/^@/, '\0'))])
  if (!name.startsWith('@')) rmSync(name, { force: true })
  bind(fd, address, address.length)
  const lines = new Inbox()
  const close = watch(fd, { onData: (data) => lines.push(data.toString()), datagrams: true, bufferBytes: 65536 })
  t.teardown(close)
  return { lines, close }
}
