// The least that answers the benchmarks' calls: it parses and serializes, and checks nothing.
import { createServer } from 'node:http'
import { WebSocketServer } from 'ws'

const { subsystems, database } = JSON.parse(process.argv[2])
const subscribers = []
const pattern = Uint8Array.of(0x00, 0x77, 0xcc)
const commit = database && require('./sqlite.ts').bareCommit(database)

const methods = {
  'Controller.1.subsystems': () => subsystems,
  'PerformanceMonitor.1.exchange'({ data, length }) {
    const encoded = Buffer.from(data, 'base64').fill(pattern, 0, length).toString('base64')
    return { data: encoded, length: encoded.length, duration: encoded.length + 1 }
  },
  'IOConnector.1.register': (_, socket) => void subscribers.push(socket),
  'Simulator.1.setpin'(params) {
    const event = Buffer.from(JSON.stringify({ jsonrpc: '2.0', method: 'bench.activity', params }))
    for (const socket of subscribers) socket.send(event, { binary: false })
  },
  'Monitor.1.restartlimits': ({ callsign, restart }) => void commit(callsign, restart),
}

function answer(bytes, socket) {
  const { id, method, params } = JSON.parse(bytes.toString())
  return JSON.stringify({ jsonrpc: '2.0', id, result: methods[method](params, socket) ?? null })
}

const server = createServer((request, response) => {
  const chunks = []
  request.on('data', (chunk) => chunks.push(chunk))
  request.on('end', () => {
    const body = answer(Buffer.concat(chunks))
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }).end(body)
  })
})
new WebSocketServer({ server }).on('connection', (socket) => {
  socket.on('error', () => {}).on('message', (bytes) => socket.send(answer(bytes, socket)))
})
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`))
