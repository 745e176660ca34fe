import { EventEmitter } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import t from 'tap'
import { limits } from '../../../functions/rpc/limits.ts'
import { ConnectionCount } from '../../../wrangler-free-runner/server/connections.ts'
import { Sockets } from '../../../wrangler-free-runner/server/sockets.ts'
import { openTcp } from '../../support/access.ts'
import { startSquall } from '../../support/gateway.ts'
import { only, slot } from '../../support/lean.ts'
import { until } from '../../support/waiting.ts'

const security = { loopback: ['*:*'], limits: { headertimeout: 2, bodytimeout: 4, idletimeout: 3 } }
const gateway = await startSquall(t, { config: { security, plugins: [...only(), slot('Slot')] } })
const body = JSON.stringify({ id: 1, method: 'version' })
const head = `POST /jsonrpc HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ncontent-length: ${body.length}\r\n\r\n`

/** Sends `first`, then `rest` a byte at a time over `seconds`. */
async function drip(t, first, rest, seconds) {
  const startedMs = performance.now()
  const { socket, answer } = await openTcp(t, gateway.url)
  socket.write(first)
  for (const [position, byte] of [...rest].entries()) {
    await delay(startedMs + ((position + 1) / rest.length) * seconds * 1000 - performance.now())
    if (socket.writable) socket.write(byte)
  }
  return answer
}

t.jobs = 8

t.test('a connection that sends nothing', async (t) => {
  t.match(await drip(t, '', '', 0), /^HTTP\/1.1 408.*headers of a request must arrive within 2 s/s)
})

t.test('headers that trickle in', async (t) => {
  t.match(await drip(t, '', head + body, 1), /^HTTP\/1.1 200/)
  t.match(await drip(t, '', head, 4), /^HTTP\/1.1 408/)
})

t.test('a body that trickles in, within its time', async (t) => {
  t.match(await drip(t, head, body, 2.5), /^HTTP\/1.1 200/)
})

t.test('a body that never ends', async (t) => {
  t.match(await drip(t, head, body.slice(1), 3), /^HTTP\/1.1 408.*body of a request must arrive within 4 s/s)
  await gateway.call('version')
  t.notMatch(gateway.output.all.join('\n'), /A call failed/, "a peer that hangs up is not the gateway's bug")
})

t.test('a quiet WebSocket stays for as long as it answers pings', async (t) => {
  const [alive, dead] = [await gateway.connect({}, t), await gateway.connect({ autoPong: false }, t)]
  t.equal(await dead.closed, 1006)
  t.ok(await alive.call('version'))
})

t.test('answers that are never read', async (t) => {
  await gateway.call('configuration@Slot', { padding: 'x'.repeat(1_000_000) })
  const { socket } = await openTcp(t, gateway.url)
  socket.pause().write('GET /api/Controller/configuration/Slot HTTP/1.1\r\nhost: localhost\r\n\r\n'.repeat(20))
  // Only a write shows that the other end has gone.
  t.ok(await until(() => socket.destroyed || void socket.write('\r\n')))
})

t.test('one address cannot take every connection, unless it is loopback', async (t) => {
  const count = new ConnectionCount({ connections: 1024, connectionsperaddress: 128 })
  let remotePort = 0
  const open = (remoteAddress) => {
    const socket = Object.assign(new EventEmitter(), { remoteAddress, remotePort: ++remotePort, destroy() {} })
    count.add(socket)
    return socket
  }
  const admitted = (address, length) =>
    Array.from({ length }, () => open(address)).filter((each) => !count.refusalFor(each))
  const held = admitted('192.0.2.1', 129)
  t.equal(held.length, 128)
  t.equal(admitted('192.0.2.2', 1).length + admitted('127.0.0.1', 129).length, 130)
  held[0].emit('close')
  t.equal(admitted('192.0.2.1', 2).length, 1)
})

t.test("the backlog limits are exact, which the kernel's buffers hide from a real client", async (t) => {
  const survivors = (...backlogs) => {
    const sockets = new Sockets(60, { write() {} })
    const peers = backlogs.map((bufferedAmount) => {
      const peer = Object.assign(new EventEmitter(), { bufferedAmount, OPEN: 1, readyState: 1, send() {} })
      peer.terminate = () => Object.assign(peer, { readyState: 3 }).emit('close')
      sockets.add(peer, {}, {})
      return peer
    })
    sockets.send(peers[0], 'x'.repeat(256 * 1024))
    return peers.filter(({ readyState }) => readyState === 1).map(({ bufferedAmount }) => bufferedAmount)
  }
  const most = limits.unsentBytesPerSocket
  const rest = [most - 1, most - 1, most - 1]
  t.strictSame([survivors(most), survivors(most + 1)], [[most], []])
  t.strictSame(survivors(3, most, ...rest), [3, most, ...rest])
  t.strictSame(survivors(4, most, ...rest), [4, ...rest])
})
