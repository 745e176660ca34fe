import { execFileSync, spawn } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { AdpcmDecoder } from '../../wasm/adpcm.ts'

const speechFile = 'test/wasm/vectors/speech.adpcm'
const warmUps = 3

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

function timeWasm(decoder, speech, passes) {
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

/**
 * Decodes speech with the WASM decoder, copying included, and with plain C at -O2, in turns. Returns each repeat's
 * millions of samples for a second of CPU time, and the median of the repeats' ratios. Needs `cc`.
 */
export async function benchAdpcm({ repeats = 21, passes = 500 } = {}) {
  const speech = readFileSync(speechFile)
  const rate = (seconds) => (speech.length * 2 * passes) / seconds / 1e6
  const folder = mkdtempSync(join(tmpdir(), 'squall-bench-'))
  let reference
  try {
    execFileSync('cc', ['-O2', '-o', join(folder, 'adpcm'), 'test/bench/adpcm.c'])
    reference = spawn(join(folder, 'adpcm'), [speechFile, String(passes)], { stdio: ['pipe', 'pipe', 'inherit'] })
    const lines = createInterface({ input: reference.stdout })[Symbol.asyncIterator]()
    const decoder = new AdpcmDecoder('high-first')
    const samples = { wasm: [], c: [] }
    for (let repeat = -warmUps; repeat < repeats; repeat++) {
      reference.stdin.write('\n')
      const [seconds, sum] = (await lines.next()).value.split(' ').map(Number)
      const ours = timeWasm(decoder, speech, passes)
      if (ours.sum !== sum) throw new Error('the two decoders disagree')
      if (repeat < 0) continue
      samples.c.push(rate(seconds))
      samples.wasm.push(rate(ours.seconds))
    }
    const ratio = median(samples.wasm.map((wasm, repeat) => wasm / samples.c[repeat]))
    return { unit: 'million samples/s', samples, wasm: median(samples.wasm), c: median(samples.c), ratio }
  } finally {
    reference?.stdin.end()
    rmSync(folder, { recursive: true, force: true })
  }
}
