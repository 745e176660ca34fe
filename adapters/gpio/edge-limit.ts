import type { Level } from '../../functions/ports/gpio.ts'
import type { EdgeListener } from './driver.ts'

/** For each line, and as a burst too. */
export const edgesPerSecond = 2000
const catchUpMs = 20

/** Keeps a floating or oscillating input from flooding the gateway. Of the edges held back, the last is passed on. */
export function limitEdges(onEdge: EdgeListener, onFirstFlood: () => void): { onEdge: EdgeListener; stop(): void } {
  let allowance = edgesPerSecond
  let lastMs = Number.NEGATIVE_INFINITY
  let latest: Level = 0
  let catchUp: NodeJS.Timeout | undefined
  let flooded = false
  return {
    onEdge(level, timeMs) {
      allowance = Math.min(edgesPerSecond, allowance + ((timeMs - lastMs) * edgesPerSecond) / 1000)
      lastMs = timeMs
      latest = level
      if (catchUp) return
      if (allowance >= 1) {
        allowance--
        return onEdge(level, timeMs)
      }
      if (!flooded) onFirstFlood()
      flooded = true
      catchUp = setTimeout(() => {
        catchUp = undefined
        onEdge(latest, lastMs)
      }, catchUpMs)
    },
    stop: () => clearTimeout(catchUp),
  }
}
