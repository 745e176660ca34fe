import { deepStrictEqual as same } from 'node:assert'
import fc from 'fast-check'
import t from 'tap'
import { Ring } from '../../wasm/ring.ts'
import { propertyOptions } from '../support/properties.ts'

const asRecord = (tag, time, text) => ({ tag, time, text })
const sizeOf = ({ text }) => Math.ceil((16 + Buffer.byteLength(text)) / 8) * 8

/** Every record ever written, and the number of the oldest that the capacity still has room for. */
class Model {
  records = []
  start = 0

  constructor(capacity) {
    this.capacity = capacity
  }

  write(record) {
    if (sizeOf(record) > this.capacity) return false
    this.records.push(record)
    while (this.records.slice(this.start).reduce((sum, each) => sum + sizeOf(each), 0) > this.capacity) this.start++
    return true
  }

  read(reader, limit) {
    const from = Math.max(reader.position, this.start)
    const batch = { missed: from - reader.position, items: this.records.slice(from, from + limit) }
    reader.position = from + batch.items.length
    return batch
  }
}

const anyText = fc.oneof(fc.string({ maxLength: 40 }), fc.string({ unit: 'binary', maxLength: 60, size: 'max' }))
const anyRecord = fc.record({ tag: fc.integer({ min: 0, max: 2 ** 32 - 1 }), time: fc.double(), text: anyText })
const anyReader = fc.nat(2)
const anyStep = fc.oneof(
  { weight: 6, arbitrary: fc.record({ write: anyRecord }) },
  { weight: 3, arbitrary: fc.record({ read: anyReader, limit: fc.integer({ min: 1, max: 12 }) }) },
  { weight: 1, arbitrary: fc.record({ seek: anyReader, to: fc.nat(120) }) },
)

t.test('the ring does what a list does, through wrap-around and overflow, for three readers', async (t) => {
  let overtaken = 0
  const steps = fc.array(anyStep, { maxLength: 150, size: 'max' })
  const property = fc.property(fc.integer({ min: 2, max: 80 }), steps, (words, steps) => {
    const [ring, model] = [new Ring(words * 8), new Model(words * 8)]
    const readers = [0, 1, 2].map(() => ({ real: ring.open(), position: 0 }))
    for (const step of steps) {
      if (step.write) {
        const { tag, time, text } = step.write
        same(ring.write(tag, time, text), model.write(asRecord(tag, time, text)))
      } else if ('read' in step) {
        const batch = readers[step.read].real.read(asRecord, step.limit)
        same(batch, model.read(readers[step.read], step.limit))
        overtaken += Math.sign(batch.missed)
      } else {
        readers[step.seek].real.seek(step.to)
        readers[step.seek].position = Math.min(step.to, model.records.length)
      }
      same([ring.start, ring.end], [model.start, model.records.length])
      for (const { real, position } of readers) same(real.position(), position)
    }
  })
  fc.assert(property, propertyOptions)
  t.ok(overtaken > 0, 'readers were overtaken')
})

t.test('a backlog comes in bounded batches, with nothing lost between them', async (t) => {
  const ring = new Ring(1024 * 1024)
  const reader = ring.open()
  const texts = [...Array.from({ length: 5000 }, (_, n) => `${n}`), ...['a', 'b', 'c'].map((c) => c.repeat(32752))]
  for (const text of texts) ring.write(0, 0, text)
  const batches = Array.from({ length: 4 }, () => reader.read((_tag, _time, text) => text).items)
  t.strictSame(
    batches.map(({ length }) => length),
    [4096, 905, 2, 0],
  )
  t.equal(batches.flat().join(), texts.join())
})

t.test(
  'a text that is too long changes nothing, and half a surrogate pair does not shift its neighbours',
  async (t) => {
    const ring = new Ring(64 * 1024)
    t.equal(ring.write(0, 0, 'x'.repeat(32753)), false)
    t.equal(ring.write(0, 0, 'é'.repeat(16377)), false)
    for (const text of ['\ufeffa\ud83d', '\ude00b', '😀']) ring.write(0, 0, text)
    t.strictSame(ring.open(0).read((_tag, _time, text) => text).items, ['\ufeffa\ufffd', '\ufffdb', '😀'])
  },
)

t.test('readers are limited, and a closed one makes room', async (t) => {
  const ring = new Ring(64)
  const readers = Array.from({ length: 256 }, () => ring.open())
  t.throws(() => ring.open(), { error: 'UNAVAILABLE' })
  readers[7].close()
  readers[7].close()
  ring.open()
  t.throws(() => ring.open(), { error: 'UNAVAILABLE' })
})
