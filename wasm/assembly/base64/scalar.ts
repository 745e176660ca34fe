// Base64 and pattern fill with plain instructions. The SIMD module finishes its ends with these.

const alphabet = memory.data(64)
/** Each character's six bits, or 255. */
const values = memory.data(256)
/** The two characters for each twelve bits. */
const pairs = memory.data(8192, 2)

/** Fills the tables, and returns where free memory begins. */
export function initialize(): usize {
  memory.fill(values, 255, 256)
  for (let value: u32 = 0; value < 64; value++) {
    const character = value < 26 ? value + 65 : value < 52 ? value + 71 : value < 62 ? value - 4 : value * 4 - 205
    store<u8>(alphabet + value, character)
    store<u8>(values + character, value)
  }
  // The URL-safe "-" and "_".
  store<u8>(values + 45, 62)
  store<u8>(values + 95, 63)
  for (let bits: u32 = 0; bits < 4096; bits++) {
    store<u8>(pairs + bits * 2, load<u8>(alphabet + (bits >> 6)))
    store<u8>(pairs + bits * 2, load<u8>(alphabet + (bits & 63)), 1)
  }
  return (__heap_base + 15) & ~15
}

/** Repeats the three bytes of `pattern`, highest first. */
export function fill(to: usize, bytes: usize, pattern: u32): void {
  let done: usize = min<usize>(bytes, 48)
  for (let at: usize = 0; at < done; at++) store<u8>(to + at, pattern >> (16 - 8 * (u32(at) % 3)))
  for (; done < bytes; done *= 2) memory.copy(to + done, to, min(done, bytes - done))
}

/** The high 24 bits as four characters. */
function quad(bits: u32): u32 {
  return u32(load<u16>(pairs + (bits >> 20) * 2)) | (u32(load<u16>(pairs + ((bits >> 8) & 4095) * 2)) << 16)
}

/** Without padding. Returns the number of characters. May read and write 3 bytes past the ends. */
export function encode(from: usize, bytes: usize, to: usize): usize {
  const rest = bytes % 3
  const end = from + bytes - rest
  let source = from
  let target = to
  for (; source < end; source += 3, target += 4) store<u32>(target, quad(bswap<u32>(load<u32>(source))))
  if (rest === 0) return target - to
  store<u32>(target, quad(bswap<u32>(load<u32>(source)) & (rest === 1 ? 0xff000000 : 0xffff0000)))
  return target - to + rest + 1
}

function valueAt(address: usize): u32 {
  return load<u8>(values + load<u8>(address))
}

/** Up to the first character that is not base64. Returns the number of bytes. May write 3 bytes past the end. */
export function decode(from: usize, characters: usize, to: usize): usize {
  const end = from + characters
  let source = from
  let target = to
  for (; source + 4 <= end; source += 4, target += 3) {
    const a = valueAt(source)
    const b = valueAt(source + 1)
    const c = valueAt(source + 2)
    const d = valueAt(source + 3)
    if ((a | b | c | d) > 63) break
    store<u32>(target, bswap<u32>((a << 26) | (b << 20) | (c << 14) | (d << 8)))
  }
  let bits: u32 = 0
  let count: u32 = 0
  for (; source < end && valueAt(source) < 64; source++, count++) bits |= valueAt(source) << (26 - 6 * count)
  store<u32>(target, bswap<u32>(bits))
  return target - to + (count * 3) / 4
}
