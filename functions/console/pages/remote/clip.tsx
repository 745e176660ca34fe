import { useEffect, useRef, useState } from 'preact/hooks'
import { formatClock } from '../../format.ts'
import { Badge, facts, Row } from '../../ui/layout.tsx'

export interface Clip {
  readonly id: number
  readonly startedMs: number
  readonly samplerate: number
  readonly frames: Float32Array[]
  length: number
}

const columns = 160

/** A path with one stroke for each column, as tall as its loudest sample. */
function outline({ frames, length }: Clip): string {
  const peaks = new Float32Array(columns)
  let at = 0
  for (const frame of frames) {
    for (const sample of frame) {
      const column = Math.floor((at++ * columns) / length)
      peaks[column] = Math.max(peaks[column] ?? 0, Math.abs(sample))
    }
  }
  const loudest = Math.max(0.1, ...peaks)
  return [...peaks]
    .map((peak, x) => `M${x + 0.5} ${-0.5 - (peak / loudest) * 19}v${1 + (peak / loudest) * 38}`)
    .join('')
}

/** Tells how far it has got, from 0 to 1, and undefined at the end. Returns the function that stops it. */
function play({ frames, length, samplerate }: Clip, onProgress: (share: number | undefined) => void): () => void {
  const context = new AudioContext()
  const buffer = context.createBuffer(1, length, samplerate)
  let at = 0
  for (const frame of frames) {
    buffer.getChannelData(0).set(frame, at)
    at += frame.length
  }
  const source = new AudioBufferSourceNode(context, { buffer })
  let animation = 0
  const follow = () => {
    onProgress(Math.min(1, context.currentTime / buffer.duration))
    animation = requestAnimationFrame(follow)
  }
  const stop = () => {
    source.onended = null
    cancelAnimationFrame(animation)
    onProgress(undefined)
    if (context.state !== 'closed') context.close().catch(() => {})
  }
  source.onended = stop
  source.connect(context.destination)
  source.start()
  follow()
  return stop
}

export function ClipRow({ clip, live }: { clip: Clip; live: boolean }) {
  const [played, setPlayed] = useState<number>()
  const stop = useRef(() => {})
  const drawn = useRef({ length: 0, path: '' })
  useEffect(() => () => stop.current(), [])
  if (drawn.current.length !== clip.length) drawn.current = { length: clip.length, path: outline(clip) }

  function toggle(): void {
    if (played === undefined) stop.current = play(clip, setPlayed)
    else stop.current()
  }
  const waveform = (
    <svg class="waveform" viewBox={`0 -20 ${columns} 40`} preserveAspectRatio="none" role="img" aria-label="Waveform">
      {played !== undefined && <rect y={-20} width={played * columns} height={40} />}
      <path d={drawn.current.path} />
    </svg>
  )
  const detail = facts(`${(clip.length / clip.samplerate).toFixed(1)} s`, `${clip.samplerate / 1000} kHz`)
  return (
    <Row
      title={formatClock(clip.startedMs)}
      badge={live && <Badge tone="warn">Speaking</Badge>}
      detail={detail}
      below={waveform}
    >
      <button type="button" onClick={toggle}>
        {played === undefined ? 'Play' : 'Stop'}
      </button>
    </Row>
  )
}
