import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** A TCP relay on loopback that stands for a link which drops. `port` is where it leads, and may be changed. */
export async function startRelay(t, port) {
  const sockets = new Set()
  const server = createServer((near) => {
    if (!relay.open) return near.destroy()
    const far = connect(relay.port, '127.0.0.1')
    for (const [from, to, direction] of [
      [near, far, 'up'],
      [far, near, 'down'],
    ]) {
      sockets.add(from.setNoDelay())
      from.on('data', (data) => {
        relay.bytes[direction] += data.length
        if (!from.silenced) to.write(data)
      })
      from.on('error', () => {})
      from.on('close', () => {
        sockets.delete(from)
        if (!from.silenced) to.end()
      })
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const relay = {
    port,
    address: `127.0.0.1:${server.address().port}`,
    open: true,
    bytes: { up: 0, down: 0 },
    /** Ends every connection, and refuses new ones until `open` is set again. */
    cut() {
      relay.open = false
      for (const socket of sockets) socket.destroy()
    },
    /** The present connections carry nothing more, and neither end is told. */
    silence() {
      for (const socket of sockets) socket.silenced = true
    },
  }
  t.teardown(() => {
    relay.cut()
    server.close()
  })
  return relay
}
