import { randomBytes } from 'node:crypto'
import { hasSimd, wasmCodec } from '../../wasm/payload.ts'
import { bufferCodec } from '../../wrangler-free-runner/performance/buffer-codec.ts'
import { interleave } from './interleave.ts'

/**
 * Nanoseconds for one payload, from string to string: `decode`, `encode` and `exchange`, each with samples by codec.
 * The baseline is plain `Buffer.from` and `toString`; `buffer` is the same behind the codec's interface.
 */
export function benchCodec({ bytes = 16 * 1024, ...options } = {}) {
  const payload = randomBytes(bytes)
  const text = payload.toString('base64')
  const codecs = { buffer: bufferCodec(), wasm: wasmCodec(false), ...(hasSimd() && { wasmSimd: wasmCodec(true) }) }
  const times = Math.ceil(4e6 / (bytes + 500))
  const repeated = (step) => () => {
    let total = 0
    for (let done = 0; done < times; done++) total += step()
    return total > 0 ? times : Number.NaN
  }
  const compare = (baseline, step) => {
    const contenders = Object.entries(codecs).map(([name, codec]) => [name, repeated(() => step(codec))])
    return interleave({ baseline: repeated(baseline), ...Object.fromEntries(contenders) }, options)
  }
  const pattern = Uint8Array.of(0x00, 0x77, 0xcc)
  return {
    decode: compare(
      () => Buffer.from(text, 'base64').length,
      (codec) => codec.decode(text),
    ),
    encode: compare(
      () => payload.toString('base64').length,
      (codec) => codec.encode(bytes).length,
    ),
    exchange: compare(
      () => Buffer.from(text, 'base64').fill(pattern).toString('base64').length,
      (codec) => {
        const length = codec.decode(text)
        codec.fill(length, 0x0077cc)
        return codec.encode(length).length
      },
    ),
  }
}
