// Clients that cost far less than the servers they load, so that a rate is the server's and not their own.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:net'
import { within } from '../../support/waiting.ts'

const mask = Buffer.of(0x37, 0xfa, 0x21, 0x3d)
const [text, ping, pong] = [0x81, 0x89, 0x8a]
const nothing = Buffer.alloc(0)

export const requestOf = (method, params, id = 1) => JSON.stringify({ jsonrpc: '2.0', id, method, params })

/** A masked WebSocket frame of up to 64 KiB, to be made once and sent many times. */
export function frameOf(message, kind = text) {
  const payload = Buffer.from(message).map((byte, at) => byte ^ mask[at % 4])
  const { length } = payload
  const size = length < 126 ? [0x80 | length] : [0xfe, length >> 8, length & 0xff]
  return Buffer.concat([Buffer.of(kind, ...size), mask, payload])
}

/** An error is answered faster than a result, and must not count. */
export function demandResult(message) {
  if (!message.latin1Slice(0, Math.min(48, message.length)).includes('"result"')) {
    throw new Error(`a call failed: ${message.subarray(0, 300)}`)
  }
}

/** `take` gives the first message in the bytes and where it ends, or nothing while that is incomplete. */
function lineOver(t, socket, take) {
  let rest = nothing
  const line = {
    socket,
    /** Called with the messages of each read. */
    onMessages() {},
    onFailure() {},
    /** Sends a request, and resolves once `count` messages have come back. */
    ask: (bytes, count = 1) =>
      new Promise((resolve, reject) => {
        const received = []
        line.onFailure = reject
        line.onMessages = (messages) => received.push(...messages) >= count && resolve(received)
        if (bytes) socket.write(bytes)
      }),
  }
  socket.setNoDelay(true)
  socket.on('data', (chunk) => {
    rest = rest.length === 0 ? chunk : Buffer.concat([rest, chunk])
    const messages = []
    try {
      for (let next = take(rest); next; next = take(rest)) {
        if (next.message) messages.push(next.message)
        rest = rest.subarray(next.end)
      }
      if (messages.length > 0) line.onMessages(messages)
    } catch (error) {
      line.onFailure(error)
    }
  })
  socket.on('error', () => {}).on('close', () => line.onFailure(new Error('the server closed the connection')))
  t.teardown(() => socket.destroy())
  return line
}

function endpointOf(url) {
  const { host, hostname, port, search } = new URL(url)
  return { authority: host, host: hostname.replace(/^\[|]$/g, ''), port: port || 80, path: `/jsonrpc${search}` }
}

export async function openWebSocket(t, { url, headers }) {
  const key = randomBytes(16).toString('base64')
  const upgrade = { connection: 'Upgrade', upgrade: 'websocket', 'sec-websocket-version': 13, 'sec-websocket-key': key }
  const asked = request({ ...endpointOf(url), agent: false, headers: { ...headers, ...upgrade } }).end()
  asked.on('response', ({ statusCode }) => asked.destroy(new Error(`the WebSocket was refused with ${statusCode}`)))
  const [, socket] = await within(once(asked, 'upgrade'), 'a WebSocket')
  let firstFragment
  return lineOver(t, socket, (bytes) => {
    if (bytes.length < 2) return undefined
    const start = bytes[1] < 126 ? 2 : bytes[1] === 126 ? 4 : 10
    if (bytes.length < start) return undefined
    const end = start + (start === 2 ? bytes[1] : start === 4 ? bytes.readUInt16BE(2) : bytes.readUInt32BE(6))
    if (bytes.length < end) return undefined
    const payload = bytes.subarray(start, end)
    if (bytes[0] === ping) socket.write(frameOf(payload, pong))
    if (bytes[0] & 0x08) return { end }
    // Only the head of a message is ever looked at.
    const message = firstFragment ?? payload
    firstFragment = bytes[0] & 0x80 ? undefined : message
    return firstFragment ? { end } : { message, end }
  })
}

export async function openSubscriber(t, server, callsign, event) {
  const line = await openWebSocket(t, server)
  demandResult((await line.ask(frameOf(requestOf(`${callsign}.1.register`, { event, id: 'bench' }))))[0])
  return line
}

export function postOf({ url, headers }, body) {
  const { authority, path } = endpointOf(url)
  const all = { host: authority, 'content-type': 'application/json', 'content-length': body.length, ...headers }
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`)
  return Buffer.from(`POST ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`)
}

export async function openHttp(t, { url }) {
  const { host, port } = endpointOf(url)
  const socket = connect({ host, port })
  await once(socket, 'connect')
  return lineOver(t, socket, (bytes) => {
    const start = bytes.indexOf('\r\n\r\n') + 4
    if (start < 4) return undefined
    const length = /content-length: *(\d+)/i.exec(bytes.latin1Slice(0, start))?.[1]
    if (length === undefined) throw new Error('an answer has no Content-Length')
    const end = start + Number(length)
    return bytes.length < end ? undefined : { message: bytes.subarray(start, end), end }
  })
}
