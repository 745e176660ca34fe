import { rmSync } from 'node:fs'
import { build } from 'esbuild'
import { forNode } from '../../wrangler-free-runner/build/bundle.js'

/** Compiles files under `test/` into `outdir`, and returns where each went. Loading TypeScript in every test process is four times slower. */
export async function compile(files, outdir) {
  rmSync(outdir, { recursive: true, force: true })
  await build({
    ...forNode,
    external: [...forNode.external, 'tap', 'esbuild', 'playwright-core'],
    entryPoints: files,
    outbase: 'test',
    outdir,
    splitting: true,
    sourcemap: true,
    sourcesContent: false,
  })
  return files.map((file) => file.replace(/^test/, outdir).replace(/\.ts$/, '.js'))
}
