// The payload codec for a CPU without SIMD.
export { decode, encode, fill, initialize } from './base64/scalar'
