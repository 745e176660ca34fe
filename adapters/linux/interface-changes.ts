import { close, watch } from './descriptors.ts'
import { bind, openSocket } from './socket.ts'

const netlinkFamily = 16
const rawType = 3
const linkGroup = 1

/** Calls back whenever a network interface comes, goes or changes. Returns the function that ends the watch. */
export function onInterfaceChange(onChange: () => void): () => void {
  let stop: () => void
  const listen = () => {
    const fd = openSocket(netlinkFamily, rawType)
    // A `sockaddr_nl`: family, port and groups.
    const address = Uint32Array.of(0, 0, linkGroup)
    new Uint16Array(address.buffer)[0] = netlinkFamily
    try {
      bind(fd, address, address.byteLength)
    } catch (error) {
      close(fd)
      throw error
    }
    // The socket fails when it overflows, and then something has certainly changed.
    const onEnd = () => {
      listen()
      onChange()
    }
    stop = watch(fd, { onData: onChange, onEnd, datagrams: true, bufferBytes: 64 })
  }
  listen()
  return () => stop()
}
