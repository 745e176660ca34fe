import {
  androidTv1Framing,
  androidTv04Framing,
  fourModFraming,
  rdkFraming,
  tech4HomeFraming,
} from '../../../../adapters/bluetooth/remote/voice/framings.ts'
import { Transmission } from '../../../../adapters/bluetooth/remote/voice/transmission.ts'
import { Inbox } from '../../../support/waiting.ts'

export const framings = {
  atvv1: androidTv1Framing,
  'atvv0.4': androidTv04Framing(),
  rdk: rdkFraming,
  tech4home: tech4HomeFraming,
  '4mod': fourModFraming,
}

export const plainAudio = {
  codec: 'pcm',
  channels: 1,
  resolution: 16,
  samplerate: 16000,
  firstChunkMs: 0,
  chunkMs: 0,
  longestMs: 120_000,
}

/** Takes the place of the sidecar's host. */
export function reporter() {
  const events = new Inbox()
  const lines = []
  return {
    events,
    lines,
    emit: (event) => events.push(event),
    log: { write: (_, text) => lines.push(text), trace() {} },
    chunks: () => events.all.flatMap(({ base64 }) => (base64 ? [Buffer.from(base64, 'base64')] : [])),
  }
}

/** The chunks that one transmission makes of these packets. */
export function receive(format, packets, audio = {}, heard = reporter()) {
  const transmission = new Transmission(framings[format], { ...plainAudio, ...audio }, heard)
  for (const packet of packets) transmission.push(Buffer.from(packet))
  transmission.end('the test is over')
  return heard.chunks()
}

export const packetsOf = (frames) => frames.flatMap(({ packets }) => packets)
