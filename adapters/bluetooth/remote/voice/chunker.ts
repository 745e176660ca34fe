/** Cuts a stream into a first chunk of one size and further chunks of another. A size of 0 passes on what comes. */
export class Chunker {
  readonly #laterBytes: number
  readonly #deliver: (chunk: Buffer) => void
  #chunk: Buffer
  #filled = 0

  /** `deliver` must be done with a chunk when it returns. */
  constructor(firstBytes: number, laterBytes: number, deliver: (chunk: Buffer) => void) {
    this.#chunk = Buffer.allocUnsafe(firstBytes)
    this.#laterBytes = laterBytes
    this.#deliver = deliver
  }

  push(bytes: Uint8Array): void {
    let rest = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    while (rest.length > 0 && this.#chunk.length > 0) {
      const copied = rest.copy(this.#chunk, this.#filled)
      rest = rest.subarray(copied)
      this.#filled += copied
      if (this.#filled === this.#chunk.length) this.flush()
    }
    if (rest.length > 0) this.#deliver(rest)
  }

  /** Delivers what has gathered, however little. */
  flush(): void {
    if (this.#filled === 0) return
    this.#deliver(this.#chunk.subarray(0, this.#filled))
    this.#filled = 0
    if (this.#chunk.length !== this.#laterBytes) this.#chunk = Buffer.allocUnsafe(this.#laterBytes)
  }
}
