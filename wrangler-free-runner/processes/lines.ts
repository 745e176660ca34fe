import type { Readable } from 'node:stream'

export const longestLine = 4096

/** Drains a stream in whole lines. One that is too long is cut, visibly, so memory stays flat. */
export function drainLines(stream: Readable, onLine: (line: string) => void): void {
  let partial = ''
  const finish = (line: string) =>
    onLine(line.length > longestLine ? `${line.slice(0, longestLine)} [cut]` : line.replace(/\r$/, ''))
  stream.setEncoding('utf8')
  stream.on('data', (chunk: string) => {
    const lines = (partial + chunk).split('\n')
    partial = (lines.pop() ?? '').slice(0, longestLine + 1)
    for (const line of lines) finish(line)
  })
  stream.on('close', () => partial && finish(partial))
}
