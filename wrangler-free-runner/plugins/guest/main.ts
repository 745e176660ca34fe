// The program that runs one plugin: in a thread of the runner, or as a process with its wire on descriptor 3.
import { Socket } from 'node:net'
import { parentPort } from 'node:worker_threads'
import { Peer } from '../peer.ts'
import { portWire, streamWire } from '../wire.ts'
import { serveGuest } from './serve.ts'

const socket = parentPort ? undefined : new Socket({ fd: 3, readable: true, writable: true })
const peer = new Peer(parentPort ? portWire(parentPort) : streamWire(socket as Socket), 'the gateway')

socket?.once('close', () => process.exit(0))
if (socket) process.once('SIGTERM', () => process.exit(0))
process.on('uncaughtException', (error: unknown) => {
  peer.notify('crashed', { cause: String(error), stack: (error instanceof Error && error.stack) || '' })
  process.exit(1)
})

serveGuest(peer)
