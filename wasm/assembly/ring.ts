// A ring of variable-length records in fixed memory. The writer never waits: it overwrites the oldest records.
// Records are numbered from 0, as f64 so that JavaScript needs no BigInt. A reader is a number and an offset.
//
// A record never splits. One that starts near the end runs on into a spare area, and the bytes that it would have
// taken at the start stay unused, so every record costs exactly its size wherever it lies.

/** A record is a header, then its text, padded to a multiple of 8. */
const headerBytes: usize = 16
const timeAt: usize = 0
const tagAt: usize = 8
const bytesAt: usize = 12
const unitsAt: usize = 14

const readerBytes: usize = 16
const sequenceAt: usize = 0
const offsetAt: usize = 8

export const maxTextBytes: usize = 32 * 1024 - 16
export const maxReaders: usize = 256
export const maxBatchRecords: usize = 4096
const maxBatchBytes: usize = 64 * 1024

/** Where the caller puts a text before `write`. */
export const staging: usize = 1024
/** Where `read` puts the headers of a batch, and its texts, end to end. */
export const batchHeaders: usize = staging + maxTextBytes + 16
export const batchTexts: usize = batchHeaders + maxBatchRecords * headerBytes
const readers: usize = batchTexts + maxBatchBytes + 16
const records: usize = readers + maxReaders * readerBytes

let capacity: usize = 0
let used: usize = 0
let oldestOffset: usize = 0
let nextOffset: usize = 0
let oldest: f64 = 0
let next: f64 = 0
let batchLength: usize = 0

/** `bytes` is a multiple of 8. False if there is no memory for it. */
export function initialize(bytes: usize): bool {
  capacity = bytes
  const pages = i32((records + bytes + headerBytes + maxTextBytes + 16 + 0xffff) >> 16)
  return memory.grow(pages - memory.size()) >= 0
}

function recordSize(textBytes: usize): usize {
  return (headerBytes + textBytes + 7) & ~7
}

function sizeAt(offset: usize): usize {
  return recordSize(load<u16>(records + offset, bytesAt))
}

function wrap(offset: usize): usize {
  return offset >= capacity ? offset - capacity : offset
}

/** May copy up to 7 bytes too many. `memory.copy` leaves the module, which costs more than a short text does. */
function copyWords(to: usize, from: usize, bytes: usize): void {
  for (let done: usize = 0; done < bytes; done += 8) store<u64>(to + done, load<u64>(from + done))
}

/** Appends the staged text. `units` is its length in UTF-16. False, and no change, if it could never fit. */
export function write(tag: u32, time: f64, bytes: usize, units: u32): bool {
  const size = recordSize(bytes)
  if (bytes > maxTextBytes || size > capacity) return false
  while (used + size > capacity) {
    const evicted = sizeAt(oldestOffset)
    oldestOffset = wrap(oldestOffset + evicted)
    used -= evicted
    oldest += 1
  }
  const record = records + nextOffset
  store<f64>(record, time, timeAt)
  store<u32>(record, tag, tagAt)
  store<u16>(record, bytes, bytesAt)
  store<u16>(record, units, unitsAt)
  copyWords(record + headerBytes, staging, bytes)
  nextOffset = wrap(nextOffset + size)
  used += size
  next += 1
  return true
}

/** The number that the next record gets. */
export function end(): f64 {
  return next
}

/** The number of the oldest record that is still held. */
export function start(): f64 {
  return oldest
}

export function position(reader: usize): f64 {
  return load<f64>(readers + reader * readerBytes, sequenceAt)
}

function place(reader: usize, sequence: f64, offset: usize): void {
  store<f64>(readers + reader * readerBytes, sequence, sequenceAt)
  store<usize>(readers + reader * readerBytes, offset, offsetAt)
}

/** A reader that is put before the oldest record has missed those between. */
export function seek(reader: usize, sequence: f64): void {
  let offset = nextOffset
  if (sequence < next) {
    offset = oldestOffset
    for (let passed = oldest; passed < sequence; passed += 1) offset = wrap(offset + sizeAt(offset))
  }
  place(reader, min(sequence, next), offset)
}

/** Moves a reader that was overtaken to the oldest record, and returns how many it missed. Call it before `read`. */
export function catchUp(reader: usize): f64 {
  const missed = oldest - position(reader)
  if (missed <= 0) return 0
  place(reader, oldest, oldestOffset)
  return missed
}

/** Copies up to `limit` records into the batch, moves the reader past them, and returns how many. */
export function read(reader: usize, limit: usize): usize {
  const sequence = position(reader)
  const available = usize(min(next - sequence, f64(min(limit, maxBatchRecords))))
  let offset = load<usize>(readers + reader * readerBytes, offsetAt)
  let length: usize = 0
  let count: usize = 0
  for (; count < available; count++) {
    const record = records + offset
    const bytes = usize(load<u16>(record, bytesAt))
    if (length + bytes > maxBatchBytes) break
    copyWords(batchHeaders + count * headerBytes, record, headerBytes)
    copyWords(batchTexts + length, record + headerBytes, bytes)
    length += bytes
    offset = wrap(offset + recordSize(bytes))
  }
  batchLength = length
  place(reader, sequence + f64(count), offset)
  return count
}

/** The length of the texts of the last batch. */
export function batchBytes(): usize {
  return batchLength
}
