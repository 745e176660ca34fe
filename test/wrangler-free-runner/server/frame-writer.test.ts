import { Writable } from 'node:stream'
import fc from 'fast-check'
import t from 'tap'
import { Receiver } from 'ws'
import { FrameWriter, gatherReplies } from '../../../wrangler-free-runner/server/frame-writer.ts'
import { propertyOptions } from '../../support/properties.ts'

t.test('a client reads back every text, on both sides of each change in the length field', async (t) => {
  const nearLimit = fc.tuple(fc.constantFrom(0, 120, 65_530), fc.nat(8), fc.string({ unit: 'grapheme', maxLength: 2 }))
  const texts = nearLimit.map(([limit, more, end]) => 'x'.repeat(limit + more) + end)
  const property = fc.property(fc.array(texts, { maxLength: 4 }), (some) => {
    const sent = some.flatMap((text) => [text, text])
    const received = []
    const client = new Receiver().on('message', (data, isBinary) => received.push(isBinary || data.toString()))
    const writer = new FrameWriter()
    for (const text of sent) writer.write(client, text)
    return sent.length === received.length && sent.every((text, at) => text === received[at])
  })
  t.doesNotThrow(() => fc.assert(property, propertyOptions))
})

t.test('the replies to one read share a write, but large ones do not pile up', async (t) => {
  const framesPerWrite = (replies) => {
    const writes = []
    const stream = new Writable({
      writev(chunks, done) {
        writes.push(chunks.length)
        done()
      },
    })
    const writer = new FrameWriter()
    stream.on('data', () => {
      for (const reply of replies) writer.write(stream, reply)
    })
    gatherReplies(stream)
    stream.emit('data')
    return writes
  }
  t.strictSame(framesPerWrite(['a', 'b', 'c']), [3])
  t.strictSame(framesPerWrite(Array(5).fill('x'.repeat(40_000))), [2, 2, 1])
})
