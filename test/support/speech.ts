import { readFileSync } from 'node:fs'

const read = (file) => readFileSync(`test/wasm/vectors/${file}`)
const vector = (name) => ({ adpcm: read(`${name}.adpcm`), pcm: read(`${name}.pcm`) })

/** ADPCM, and what Python's audioop decodes from it. `test/wasm/vectors/make.py` made them. */
export const vectors = { speech: vector('speech'), silence: vector('silence'), clipping: vector('clipping') }

/** The PCM of each frame of a vector. In Android TV 0.4 a frame starts by repeating the sample before it. */
export function expectedFrames(format, pcm) {
  const bytes = 4 * { atvv1: 20, 'atvv0.4': 128, rdk: 96, tech4home: 120, '4mod': 128 }[format]
  const fromZero = Buffer.concat([Buffer.alloc(2), pcm])
  return Array.from({ length: Math.ceil(pcm.length / bytes) }, (_, at) =>
    fromZero.subarray(at * bytes + (format === 'atvv0.4' ? 0 : 2), (at + 1) * bytes + 2),
  )
}

export const expectedPcm = (format, pcm) => Buffer.concat(expectedFrames(format, pcm))

/** A client that is registered for a remote's audio. `hear` resolves with the next whole transmission. */
export async function listenTo(client, callsign = 'BluetoothRemoteControl') {
  const frames = await client.subscribe(callsign, 'audioframe')
  const states = await client.subscribe(callsign, 'audiotransmission')
  const onRegistering = await states.next()
  let position = client.frames.all.length
  const isEdge = ({ method }) => method === `${callsign}.audiotransmission`
  return {
    frames,
    states,
    onRegistering,
    async hear() {
      const [started, stopped] = [await states.next(), await states.next()]
      const rest = client.frames.all.slice(position)
      const [from, to] = rest.flatMap((frame, at) => (isEdge(frame) ? [at] : []))
      position += to + 1
      const chunks = rest
        .slice(from, to)
        .flatMap(({ method, params }) => (method === `${callsign}.audioframe` ? [params] : []))
      const data = chunks.map((chunk) => Buffer.from(chunk.data, 'base64'))
      return { started, stopped, chunks, data, audio: Buffer.concat(data) }
    },
  }
}

/** A mono 16-bit WAV file with the plain 44-byte header. */
export function wavOf(pcm, samplerate) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer)
  const format = words(16, 0x10001, samplerate, samplerate * 2, 0x100002)
  const parts = ['RIFF', words(36 + pcm.length), 'WAVEfmt ', format, 'data', words(pcm.length), pcm]
  return Buffer.concat(parts.map((part) => Buffer.from(part)))
}
