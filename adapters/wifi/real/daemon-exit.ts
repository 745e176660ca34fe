import { close, write } from '../../linux/descriptors.ts'
import { onSenderExit } from '../../linux/sender-exit.ts'
import { connectUnix } from '../../linux/unix-socket.ts'

const probeEveryMs = 10_000

/**
 * A datagram socket does not tell when its peer is killed, so the process itself is watched. Where the kernel cannot
 * do that, the socket is tried at intervals. Returns the function that ends the watch.
 */
export function onDaemonExit(socketPath: string, onExit: () => void): () => void {
  let timer: NodeJS.Timeout | undefined
  const probe = () => {
    try {
      close(connectUnix(socketPath, { type: 'datagram' }))
    } catch {
      onExit()
    }
  }
  const fd = connectUnix(socketPath, { type: 'datagram' })
  const stopWatching = onSenderExit(fd, {
    onExit,
    onUnable() {
      timer = setInterval(probe, probeEveryMs)
    },
  })
  const stop = () => {
    clearInterval(timer)
    stopWatching()
  }
  try {
    write(fd, 'PING')
  } catch (error) {
    stop()
    throw error
  }
  return stop
}
