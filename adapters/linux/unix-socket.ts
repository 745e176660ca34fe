import { closeSync } from 'node:fs'
import { constants as os } from 'node:os'
import { systemError } from './native.ts'
import { bind, connect, openSocket } from './socket.ts'

const unixFamily = 1
const socketTypes = { stream: 1, datagram: 2 }
const familyBytes = 2
const pathBytes = 108

export interface UnixSocketOptions {
  type: keyof typeof socketTypes
}

/** A `sockaddr_un`. A path that starts with NUL is an abstract name, of which every byte counts. */
function addressOf(path: string): Buffer {
  if (Buffer.byteLength(path) >= pathBytes) throw systemError(os.errno.ENAMETOOLONG, `socket path ${path}`)
  const address = Buffer.alloc(familyBytes + pathBytes)
  address.set(new Uint8Array(Uint16Array.of(unixFamily).buffer))
  address.write(path, familyBytes)
  return path.startsWith('\0') ? address.subarray(0, familyBytes + Buffer.byteLength(path)) : address
}

/** Returns a connected, non-blocking socket. Node itself has only streams, and hides their descriptors. */
export function connectUnix(path: string, { type }: UnixSocketOptions): number {
  const remote = addressOf(path)
  const fd = openSocket(unixFamily, socketTypes[type])
  try {
    // Given only the family, the kernel picks an abstract name for replies to go to.
    if (type === 'datagram') bind(fd, remote, familyBytes)
    connect(fd, remote, remote.length)
    return fd
  } catch (error) {
    closeSync(fd)
    throw error
  }
}
