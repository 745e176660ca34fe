import { existsSync, readFileSync } from 'node:fs'

/**
 * The scripts in guest/ that these test files need: the one named like a file's folder, and those that it lists in a
 * line such as `// lab features: bluetooth uinput`.
 */
export function featuresOf(files) {
  const needed = files.flatMap((file) => {
    const area = file.split('/')[2]
    const listed = /^\/\/ lab features:(.*)$/m.exec(readFileSync(file, 'utf8'))?.[1].match(/[\w-]+/g) ?? []
    return existsSync(`test/lab/guest/${area}.sh`) ? [area, ...listed] : listed
  })
  return [...new Set(needed)].sort()
}
