import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

/**
 * The files at or under these paths, in a fixed order. Paths that do not exist are left out.
 * @param {string[]} paths
 * @returns {string[]}
 */
export function filesUnder(...paths) {
  return paths
    .filter((path) => existsSync(path))
    .flatMap((path) =>
      statSync(path).isDirectory() ? filesUnder(...readdirSync(path).map((name) => join(path, name))) : [path],
    )
    .sort()
}

/**
 * Content decides whether to rebuild, since a checkout or a copy changes times.
 * @param {string[]} files
 */
export function hashFiles(files) {
  const hash = createHash('sha256')
  for (const file of files) hash.update(`${file}\0`).update(readFileSync(file))
  return hash.digest('hex').slice(0, 16)
}
