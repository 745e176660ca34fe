// Installs and builds whatever is missing or stale. It runs on a bare clone, so it is plain JavaScript.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('../..', import.meta.url)))

/**
 * @param {string} file
 * @returns {Record<string, {version: string, optional?: boolean}>}
 */
function packagesIn(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {}
}

const installed = packagesIn('node_modules/.package-lock.json')
const stale = Object.entries(packagesIn('package-lock.json')).some(
  ([path, { version, optional }]) => path !== '' && !optional && installed[path]?.version !== version,
)

if (stale) {
  console.error('squall: installing packages (SQLite may take two minutes to compile)')
  const { status } = spawnSync('npm', ['ci', '--include=dev'], {
    stdio: ['ignore', 2, 2],
    env: { JOBS: 'max', ...process.env },
  })
  if (status !== 0) process.exit(status ?? 1)
}
await import('./build.js')
