// Builds dist/, unless it was built from these very sources.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { filesUnder, hashFiles } from './sources.js'

const stamp = 'dist/build.json'
const sources = filesUnder(
  'functions',
  'storage',
  'adapters',
  'wasm',
  'wrangler-free-runner',
  'package.json',
  'package-lock.json',
)
const hash = hashFiles(sources.filter((file) => !file.startsWith('wasm/generated/')))

if (!existsSync(stamp) || JSON.parse(readFileSync(stamp, 'utf8')).hash !== hash) {
  console.error('squall: building')
  rmSync('dist', { recursive: true, force: true })
  await (await import('./assemble.js')).assemble()
  await (await import('./bundle.js')).bundle()
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'))
  // Last, so that a build that failed is not taken for a finished one.
  writeFileSync(stamp, JSON.stringify({ version, hash }))
}
