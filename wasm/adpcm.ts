import code from './generated/adpcm.ts'
import { instantiate } from './instantiate.ts'

export type NibbleOrder = 'high-first' | 'low-first'

/** All that a decoder carries from one sample to the next. */
export interface AdpcmState {
  readonly predictor: number
  readonly index: number
}

const initialState: AdpcmState = { predictor: 0, index: 0 }
export const largestIndex = 88

interface Exports {
  freeMemory(): number
  prepare(highFirst: boolean): void
  decode(input: number, length: number, output: number, state: number): number
}

const pageBytes = 65536
const pcmBytesPerByte = 4

/** The tables of one nibble order, with room for a packet and its samples. */
class Engine {
  readonly module = instantiate<Exports>(code)
  input = new Uint8Array()
  output = new Uint8Array()

  constructor(order: NibbleOrder) {
    this.module.prepare(order === 'high-first')
  }

  layOut(packetBytes: number): void {
    const { memory } = this.module
    const start = this.module.freeMemory()
    const missing = start + packetBytes * (pcmBytesPerByte + 1) - memory.buffer.byteLength
    if (missing > 0) memory.grow(Math.ceil(missing / pageBytes))
    this.output = new Uint8Array(memory.buffer, start, packetBytes * pcmBytesPerByte)
    this.input = new Uint8Array(memory.buffer, start + this.output.length, packetBytes)
  }
}

const engines: Partial<Record<NibbleOrder, Engine>> = {}

/** A streaming IMA ADPCM decoder: the result does not depend on how the stream is cut into packets. */
export class AdpcmDecoder {
  readonly #engine: Engine
  #packedState = 0

  constructor(order: NibbleOrder) {
    this.#engine = engines[order] ??= new Engine(order)
  }

  get state(): AdpcmState {
    return { predictor: this.#packedState >> 8, index: this.#packedState & 255 }
  }

  reset({ predictor, index }: AdpcmState = initialState): void {
    if (!(index >= 0 && index <= largestIndex)) throw new RangeError(`step index ${index} is not 0 to ${largestIndex}`)
    if (!(predictor >= -32768 && predictor <= 32767)) throw new RangeError(`predictor ${predictor} is not 16 bits`)
    this.#packedState = (predictor << 8) | index
  }

  /**
   * Two 16-bit little-endian samples for each byte. The result is a view of memory that the next call of any
   * decoder may overwrite. Packets of one size allocate nothing.
   */
  decode(packet: Uint8Array): Uint8Array {
    const engine = this.#engine
    if (packet.length !== engine.input.length) engine.layOut(packet.length)
    const { input, output } = engine
    input.set(packet)
    this.#packedState = engine.module.decode(input.byteOffset, input.length, output.byteOffset, this.#packedState)
    return output
  }
}

/** The same stream in the other nibble order. */
export function swapNibbles(adpcm: Uint8Array): Uint8Array {
  return Uint8Array.from(adpcm, (byte) => (byte << 4) | (byte >> 4))
}
