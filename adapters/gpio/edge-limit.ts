import type { Level } from '../../functions/ports/gpio.ts'
import type { EdgeListener } from './driver.ts'

/** For each line, and as a burst too. */
export const edgesPerSecond = 2000
/** What each line may still send while the runner is behind, so that a flood on one costs a button no press. */
export const edgesWhileCongested = 16
const catchUpMs = 20

export interface EdgeSink {
  onEdge: EdgeListener
  /** Whether the runner has stopped keeping up, as it may on a slow CPU well below the rate limit. */
  congested(): boolean
  onFirstFlood(): void
}

/** Keeps a floating or oscillating input from flooding the gateway. Of the edges held back, the last is passed on. */
export function limitEdges(sink: EdgeSink): { onEdge: EdgeListener; stop(): void } {
  let allowance = edgesPerSecond
  let whileCongested = 0
  let latest: [level: Level, timeMs: number] = [0, Number.NEGATIVE_INFINITY]
  let catchUp: NodeJS.Timeout | undefined
  let flooded = false

  const passLatestSoon = () => {
    catchUp = setTimeout(() => {
      if (sink.congested()) return passLatestSoon()
      catchUp = undefined
      sink.onEdge(...latest)
    }, catchUpMs)
  }

  return {
    onEdge(level, timeMs) {
      allowance = Math.min(edgesPerSecond, allowance + ((timeMs - latest[1]) * edgesPerSecond) / 1000)
      latest = [level, timeMs]
      if (catchUp) return
      whileCongested = sink.congested() ? whileCongested + 1 : 0
      if (allowance >= 1 && whileCongested <= edgesWhileCongested) {
        allowance--
        return sink.onEdge(level, timeMs)
      }
      if (!flooded) sink.onFirstFlood()
      flooded = true
      passLatestSoon()
    },
    stop: () => clearTimeout(catchUp),
  }
}
