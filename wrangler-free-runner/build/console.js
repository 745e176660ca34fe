import { readFileSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { filesUnder } from './sources.js'

/** Bundles the console into `dist/console/`, each file also gzipped, so that a gateway never compresses. */
export async function bundleConsole() {
  await build({
    entryPoints: [
      { in: 'functions/console/main.tsx', out: 'app' },
      { in: 'functions/console/styles/index.css', out: 'app' },
      { in: 'functions/console/index.html', out: 'index' },
      { in: 'functions/console/icon.svg', out: 'icon' },
    ],
    outdir: 'dist/console',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    jsx: 'automatic',
    jsxImportSource: 'preact',
    banner: { js: '/*! Includes Preact (MIT, Jason Miller) and uPlot (MIT, Leon Sorokin). */' },
    logLevel: 'warning',
  })
  for (const file of filesUnder('dist/console')) writeFileSync(`${file}.gz`, gzipSync(readFileSync(file), { level: 9 }))
}
