import { execFileSync, spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { AdpcmDecoder } from '../../wasm/adpcm.ts'
import { scratch } from '../support/gateway.ts'
import { interleave } from './support/interleave.ts'
import { atLeast, sides } from './support/rows.ts'

const speechFile = 'test/wasm/vectors/speech.adpcm'
const passes = 500

function timeWasm(decoder, speech) {
  const before = process.cpuUsage()
  let pcm
  for (let pass = 0; pass < passes; pass++) {
    decoder.reset()
    pcm = decoder.decode(speech)
  }
  const { user, system } = process.cpuUsage(before)
  const samples = new Int16Array(pcm.buffer, pcm.byteOffset, pcm.length / 2)
  return { seconds: (user + system) / 1e6, sum: samples.reduce((sum, sample) => sum + sample, 0) }
}

/** Decodes speech with the WASM decoder, copying included, and with plain C at -O2, in CPU time. Needs `cc`. */
export async function adpcm(t) {
  const speech = readFileSync(speechFile)
  const withRate = ({ seconds, sum }) => ({ rate: (speech.length * 2 * passes) / seconds / 1e6, sum })
  const program = join(scratch(t), 'adpcm')
  execFileSync('cc', ['-O2', '-o', program, 'test/bench/baselines/adpcm.c'])
  const reference = spawn(program, [speechFile, String(passes)], { stdio: ['pipe', 'pipe', 'inherit'] })
  t.teardown(() => reference.stdin.end())
  const lines = createInterface({ input: reference.stdout })[Symbol.asyncIterator]()
  const decoder = new AdpcmDecoder('high-first')
  const works = {
    ours: () => withRate(timeWasm(decoder, speech)),
    async baseline() {
      reference.stdin.write('\n')
      const [seconds, sum] = (await lines.next()).value.split(' ').map(Number)
      return withRate({ seconds, sum })
    },
  }
  const samples = await interleave(works, { rounds: 21, warmUps: 3 })
  if (samples.ours.some(({ sum }) => sum !== samples.baseline[0].sum)) throw new Error('the two decoders disagree')
  return [{ work: 'ADPCM decode, speech', unit: 'million samples/s', ...sides(samples, 'rate'), target: atLeast(2) }]
}
