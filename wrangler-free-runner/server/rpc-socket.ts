import type { WebSocket } from 'ws'
import type { Channel } from '../../functions/ports/events.ts'
import type { Session } from '../../functions/rpc/dispatch.ts'
import { answerText, type Reply } from '../../functions/rpc/jsonrpc.ts'
import { limits } from '../../functions/rpc/limits.ts'
import { Stopwatch } from '../../functions/rpc/stopwatch.ts'
import type { Runtime } from '../runtime.ts'

/** Serves JSON-RPC and events on one WebSocket. */
export function serveRpcSocket({ env, hub, log }: Runtime, socket: WebSocket, opened: Session): void {
  const send = (frame: Reply) => {
    if (frame === undefined || socket.readyState !== socket.OPEN) return
    if (socket.bufferedAmount <= limits.unsentBytesPerSocket) return socket.send(frame)
    log.write('Error', `A client is disconnected: it left over ${limits.unsentBytesPerSocket} bytes unread`)
    socket.terminate()
  }
  const channel: Channel = { dialect: opened.dialect, caller: opened.caller, send }
  const session: Session = { ...opened, channel }

  const finish = (frame: Reply, requestBytes: number, watch: Stopwatch) => {
    send(frame)
    watch.communication += watch.lap()
    env.timings.record(requestBytes, watch)
  }

  socket.on('message', (data: Buffer) => {
    const watch = new Stopwatch()
    const { length } = data
    const reply = answerText(env, session, data.toString(), watch)
    if (!(reply instanceof Promise)) return finish(reply, length, watch)
    void reply.then((frame) => {
      finish(frame, length, watch)
      // A batch can register after the socket has closed.
      if (socket.readyState === socket.CLOSED) hub.dropChannel(channel)
    })
  })
  socket.on('close', () => hub.dropChannel(channel))
}
