import { useEffect, useRef } from 'preact/hooks'
import uPlot from 'uplot'
import { formatBytes, formatClock, mebibyte } from '../../format.ts'
import { colour, onThemeChange } from '../../state/theme.ts'
import type { Series } from './history.ts'

const height = 120
const leastSpanSeconds = 60

function options(width: number): uPlot.Options {
  const axis: uPlot.Axis = {
    stroke: () => colour('muted'),
    font: '11px system-ui, sans-serif',
    ticks: { show: false },
    grid: { stroke: () => colour('line'), width: 1 },
  }
  return {
    width,
    height,
    padding: [8, 28, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { range: (_, first, last) => [Math.min(first, last - leastSpanSeconds), last] },
      y: { range: (_, __, most) => [0, (most || 1) * 1.15] },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 60,
        grid: { show: false },
        values: (_, ticks) => ticks.map((at) => formatClock(at * 1000)),
      },
      { ...axis, size: 38, space: 24 },
    ],
    series: [
      {},
      {
        stroke: () => colour('accent'),
        fill: () => colour('accent-soft'),
        width: 2,
        points: { show: (plot) => plot.data[0].length < 3 },
      },
      { stroke: () => colour('bad'), dash: [5, 4], points: { show: false } },
    ],
  }
}

export interface Plotted {
  callsign: string
  series: Series
  /** The other services in its process. */
  sharers: string[]
}

/** Resident memory in MiB, with the limit as a dashed line. */
export function MemoryPlot({ callsign, series, sharers }: Plotted) {
  const holder = useRef<HTMLDivElement>(null)
  const plot = useRef<uPlot>(null)
  useEffect(() => {
    const element = holder.current
    if (!element) return
    const made = new uPlot(options(element.clientWidth), [[], [], []], element)
    plot.current = made
    const resizes = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height }))
    resizes.observe(element)
    const stopRepainting = onThemeChange(() => made.redraw(false))
    return () => {
      stopRepainting()
      resizes.disconnect()
      made.destroy()
    }
  }, [])

  const { seconds, bytes, limitBytes } = series
  useEffect(() => {
    // The limit is drawn from the left edge, also while there are few samples.
    const edge = Math.min(seconds[0] ?? 0, (seconds.at(-1) ?? 0) - leastSpanSeconds) - 0.001
    const times = [edge, ...seconds]
    const limits = times.map(() => limitBytes / mebibyte || null)
    plot.current?.setData([times, [null, ...bytes.map((each) => each && each / mebibyte)], limits])
  }, [series])

  const last = bytes.at(-1)
  return (
    <figure class="plot">
      <figcaption>
        <bdi>{callsign}</bdi>
        <span class="muted">
          {last ? formatBytes(last) : 'Stopped'}
          {limitBytes > 0 ? ` of ${formatBytes(limitBytes)}` : ', no limit'}
        </span>
      </figcaption>
      <div ref={holder} />
      {sharers.length > 0 && <small class="muted">Also runs {sharers.join(', ')}</small>}
    </figure>
  )
}
