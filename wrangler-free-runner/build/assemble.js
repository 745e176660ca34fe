import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import { filesUnder, hashFiles } from './sources.js'

const flags = ['-O3', '--converge', '--noAssert', '--runtime', 'stub', '--use', 'abort=']

/**
 * Compiles each `wasm/assembly/<name>.ts` into `wasm/generated/<name>.ts`, whose default export is the module in
 * base64, so that a bundle carries it. Only a name that ends in `-simd` may use SIMD, which not every CPU has.
 */
export async function assemble() {
  const sources = filesUnder('wasm/assembly')
  const header = `// Generated from wasm/assembly (${hashFiles([...sources, 'wrangler-free-runner/build/assemble.js'])}). Do not edit.\n`
  for (const entry of sources.filter((file) => /^wasm\/assembly\/[^/]+\.ts$/.test(file))) {
    const target = `wasm/generated/${basename(entry)}`
    if (existsSync(target) && readFileSync(target, 'utf8').startsWith(header)) continue
    const binary = await compile(entry)
    mkdirSync('wasm/generated', { recursive: true })
    writeFileSync(target, `${header}export default '${Buffer.from(binary).toString('base64')}' as string\n`)
  }
}

/** @param {string} entry */
async function compile(entry) {
  const { main } = await import('assemblyscript/asc')
  /** @type {Uint8Array} */
  let binary = new Uint8Array()
  const simd = [entry.endsWith('-simd.ts') ? '--enable' : '--disable', 'simd']
  const { error, stderr } = await main([entry, '--outFile', 'module.wasm', ...flags, ...simd], {
    writeFile(_, contents) {
      if (contents instanceof Uint8Array) binary = contents
    },
  })
  if (error) throw new Error(`${entry}: ${stderr.toString()}`)
  return binary
}
