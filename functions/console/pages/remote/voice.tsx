import { useRef, useState } from 'preact/hooks'
import { useEvent } from '../../state/live.ts'
import { Empty, Rows } from '../../ui/layout.tsx'
import { type Clip, ClipRow } from './clip.tsx'
import { decodeFrame, type Profile } from './samples.ts'

const keptClips = 5
const redrawMs = 100

/** What the remote says while this is shown. It stays in the tab's memory. */
export function Voice({ profile }: { profile: Profile & { samplerate: number } }) {
  const [clips, setClips] = useState<Clip[]>([])
  const [speaking, setSpeaking] = useState(false)
  const recording = useRef<{ clip?: Clip; codec?: Profile['codec']; redrawing?: boolean }>({}).current

  useEvent('BluetoothRemoteControl.audiotransmission', ({ state, profile: codec }) => {
    setSpeaking(state === 'Started')
    if (codec) recording.codec = codec
  })
  useEvent('BluetoothRemoteControl.audioframe', ({ seq, data }) => {
    if (seq === 0 || !recording.clip) {
      const id = (recording.clip?.id ?? 0) + 1
      const clip = { id, startedMs: Date.now(), samplerate: profile.samplerate, frames: [], length: 0 }
      recording.clip = clip
      setClips((before) => [clip, ...before].slice(0, keptClips))
    }
    const samples = decodeFrame(data, { ...profile, codec: recording.codec ?? profile.codec })
    recording.clip.frames.push(samples)
    recording.clip.length += samples.length
    if (recording.redrawing) return
    recording.redrawing = true
    setTimeout(() => {
      recording.redrawing = false
      setClips((same) => [...same])
    }, redrawMs)
  })

  if (clips.length === 0) {
    return (
      <Empty title="Listening">
        Hold the remote's voice button and speak. Clips are kept until you leave this page.
      </Empty>
    )
  }
  return (
    <Rows>
      {clips.map((clip, at) => (
        <ClipRow key={clip.id} clip={clip} live={speaking && at === 0} />
      ))}
    </Rows>
  )
}
