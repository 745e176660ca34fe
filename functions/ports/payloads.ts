/** The most bytes in a payload. In base64 they are as long as the largest request. */
export const maxPayloadBytes = 768 * 1024

/** Converts between base64 and one buffer of bytes, which each step overwrites from its start. */
export interface PayloadCodec {
  /** Whether it is WebAssembly that uses SIMD. */
  readonly simd: boolean
  readonly bytes: Uint8Array
  /** Reads up to the first character that is not base64, in either alphabet, and returns the number of bytes. */
  decode(text: string): number
  /** Repeats the three bytes of `pattern`, highest first. */
  fill(length: number, pattern: number): void
  /** Without padding. */
  encode(length: number): string
}
