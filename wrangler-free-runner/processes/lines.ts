import type { Readable } from 'node:stream'
import { longestLine } from '../../adapters/messages/text.ts'
import type { Log } from '../../functions/ports/messages.ts'

/** The pace at which a flood is read, counting each line as 24 bytes more, as the ring does. */
const bytesPerMs = 32 * 1024
const bytesPerLine = 24

/**
 * Drains a stream in whole lines. One that is too long is cut, visibly, so memory stays flat. After a large chunk it
 * rests for a moment, which leaves the event loop to calls and to the outputs.
 */
export function drainLines(stream: Readable, onLine: (line: string) => void): void {
  let partial = ''
  const finish = (raw: string) => {
    const line = raw.endsWith('\r') ? raw.slice(0, -1) : raw
    onLine(line.length > longestLine ? `${line.slice(0, longestLine)} [cut]` : line)
  }
  stream.setEncoding('utf8')
  stream.on('data', (chunk: string) => {
    const lines = (partial + chunk).split('\n')
    partial = (lines.pop() ?? '').slice(0, longestLine + 2)
    for (const line of lines) finish(line)
    const restMs = (chunk.length + lines.length * bytesPerLine) / bytesPerMs
    if (restMs < 1) return
    stream.pause()
    setTimeout(() => stream.resume(), restMs)
  })
  stream.on('close', () => partial && finish(partial))
}

/** Makes what a child prints two operational streams: `<name>` and `<name>/stderr`. */
export function streamOutput(child: Record<'stdout' | 'stderr', Readable | null>, log: Log, name: string): void {
  const errors = `${name}/stderr`
  if (child.stdout) drainLines(child.stdout, (line) => log.stream(name, line))
  if (child.stderr) drainLines(child.stderr, (line) => log.stream(errors, line))
}
