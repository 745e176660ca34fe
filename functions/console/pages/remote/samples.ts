export interface Profile {
  codec: 'pcm' | 'ima-adpcm'
  channels: number
  resolution: number
}

// biome-ignore format: IMA's table of step sizes
const steps = [
  7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118,
  130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060,
  1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484,
  7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
]
const preambleBytes = 4
const clamp = (value: number, least: number, most: number) => Math.min(Math.max(value, least), most)

/** One `audioframe` as mono samples from -1 to 1. The gateway's decoder is WebAssembly, which the page's policy forbids. */
export function decodeFrame(base64: string, { codec, channels, resolution }: Profile): Float32Array {
  const bytes = new DataView(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)).buffer)
  if (codec === 'ima-adpcm') return decodeAdpcm(bytes)
  const width = resolution / 8
  const stride = width * channels
  return Float32Array.from({ length: Math.floor(bytes.byteLength / stride) }, (_, at) =>
    width === 1 ? bytes.getUint8(at * stride) / 128 - 1 : bytes.getInt16(at * stride + width - 2, true) / 32768,
  )
}

function decodeAdpcm(bytes: DataView): Float32Array {
  if (bytes.byteLength < preambleBytes) return new Float32Array()
  let sample = bytes.getInt16(0, true)
  let index = bytes.getUint8(2)
  return Float32Array.from({ length: (bytes.byteLength - preambleBytes) * 2 }, (_, at) => {
    const nibble = (bytes.getUint8(preambleBytes + (at >> 1)) >> ((at & 1) * 4)) & 15
    const step = steps[index] ?? 0
    const size = (step >> 3) + (nibble & 4 && step) + (nibble & 2 && step >> 1) + (nibble & 1 && step >> 2)
    sample = clamp(sample + (nibble & 8 ? -size : size), -32768, 32767)
    index = clamp(index + (nibble & 4 ? ((nibble & 3) + 1) * 2 : -1), 0, steps.length - 1)
    return sample / 32768
  })
}
