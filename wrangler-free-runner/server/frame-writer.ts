import type { Socket } from 'node:net'

const wholeText = 0x81
/** Replies that are held back for one write go out early beyond this, so that they never pass for a backlog. */
const mostHeldBytes = 64 * 1024

/**
 * Writes text messages straight to the connections of WebSockets, which `ws` allows since it compresses and queues
 * nothing here. A message is one write, and one that many get in a row is encoded once.
 */
export class FrameWriter {
  #lastText = ''
  #lastFrame = frameOf('')

  write(stream: Socket, text: string): void {
    if (text !== this.#lastText) {
      this.#lastText = text
      this.#lastFrame = frameOf(text)
    }
    stream.write(this.#lastFrame)
    if (stream.writableCorked === 0 || stream.writableLength < mostHeldBytes) return
    stream.uncork()
    stream.cork()
  }
}

/** The replies to all the calls of one read leave in one write. Call it once `ws` listens to the stream. */
export function gatherReplies(stream: Socket): void {
  stream.prependListener('data', () => stream.cork()).on('data', () => stream.uncork())
}

/** RFC 6455, section 5.2: a server's frames have no mask. */
function frameOf(text: string): Buffer {
  const length = Buffer.byteLength(text)
  const headBytes = length < 126 ? 2 : length < 65536 ? 4 : 10
  const frame = Buffer.allocUnsafe(headBytes + length)
  frame[0] = wholeText
  frame[1] = headBytes === 2 ? length : headBytes === 4 ? 126 : 127
  if (headBytes === 4) frame.writeUInt16BE(length, 2)
  if (headBytes === 10) frame.writeBigUInt64BE(BigInt(length), 2)
  frame.write(text, headBytes)
  return frame
}
