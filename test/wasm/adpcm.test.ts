import fc from 'fast-check'
import t from 'tap'
import { AdpcmDecoder, swapNibbles } from '../../wasm/adpcm.ts'
import { propertyOptions } from '../support/properties.ts'
import { vectors } from '../support/speech.ts'

const decoders = { 'high-first': new AdpcmDecoder('high-first'), 'low-first': new AdpcmDecoder('low-first') }

function decodeInPackets(order, adpcm, sizes) {
  const stream = order === 'high-first' ? adpcm : swapNibbles(adpcm)
  const pieces = []
  decoders[order].reset()
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const packet = stream.subarray(at, at + sizes[turn % sizes.length])
    pieces.push(Buffer.from(decoders[order].decode(packet)))
    at += packet.length
  }
  return Buffer.concat(pieces)
}

for (const [name, { adpcm, pcm }] of Object.entries(vectors)) {
  for (const order of Object.keys(decoders)) {
    t.test(`${name}, ${order}, is bit-exact with audioop in any split into packets`, async (t) => {
      t.ok(decodeInPackets(order, adpcm, [adpcm.length]).equals(pcm), 'whole')
      t.ok(decodeInPackets(order, adpcm, [1, 0]).equals(pcm), 'byte by byte, between empty packets')
      const sizes = fc.array(fc.integer({ min: 1, max: 600 }), { minLength: 1 })
      fc.assert(
        fc.property(sizes, (split) => decodeInPackets(order, adpcm, split).equals(pcm)),
        propertyOptions,
      )
    })
  }
}

t.test('the clipping vector reaches both rails', async (t) => {
  const samples = new Int16Array(Uint8Array.from(vectors.clipping.pcm).buffer)
  t.same([Math.min(...samples), Math.max(...samples)], [-32768, 32767])
})

t.test('a state carries a stream into another decoder', async (t) => {
  const { adpcm, pcm } = vectors.speech
  const [first, second] = [new AdpcmDecoder('high-first'), new AdpcmDecoder('high-first')]
  first.decode(adpcm.subarray(0, 3000))
  second.reset(first.state)
  t.ok(pcm.subarray(12000).equals(second.decode(adpcm.subarray(3000))))
})

t.test('a packet may be larger than the memory was', async (t) => {
  const long = Buffer.concat(Array(20).fill(vectors.speech.adpcm))
  t.ok(decodeInPackets('high-first', long, [long.length]).equals(decodeInPackets('high-first', long, [500])))
})

t.test('packets of one size allocate nothing', async (t) => {
  const decoder = decoders['high-first']
  t.equal(decoder.decode(new Uint8Array(20)), decoder.decode(new Uint8Array(20).fill(7)))
})

t.test('a state that cannot be is refused', async (t) => {
  const decoder = decoders['high-first']
  decoder.reset({ predictor: -32768, index: 88 })
  t.throws(() => decoder.reset({ predictor: 0, index: 89 }), /step index 89/)
  t.throws(() => decoder.reset({ predictor: 0, index: -1 }), /step index -1/)
  t.throws(() => decoder.reset({ predictor: 32768, index: 0 }), /predictor 32768/)
  t.same(decoder.state, { predictor: -32768, index: 88 })
})
