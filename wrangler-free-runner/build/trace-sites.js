import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { SourceMap } from 'node:module'
import { basename } from 'node:path'
import { filesUnder } from './sources.js'

/**
 * Boils each source map in `dist/` down to `<bundle>.sites`: for the lines that trace or assert, their place in the
 * sources. A message can then name its file and line without the gateway loading megabytes of map.
 */
export function writeTraceSites() {
  for (const mapFile of filesUnder('dist').filter((file) => file.endsWith('.js.map'))) {
    const bundle = mapFile.slice(0, -'.map'.length)
    const calls = readFileSync(bundle, 'utf8')
      .split('\n')
      .map((text, line) => ({ line, column: text.search(/\.(trace|assert)\(/) }))
      .filter(({ column }) => column >= 0)
    if (calls.length > 0) {
      const map = new SourceMap(JSON.parse(readFileSync(mapFile, 'utf8')))
      const sites = calls.flatMap(({ line, column }) => {
        const entry = map.findEntry(line, column)
        return 'originalSource' in entry ? [[line + 1, [basename(entry.originalSource), entry.originalLine + 1]]] : []
      })
      writeFileSync(`${bundle}.sites`, JSON.stringify(Object.fromEntries(sites)))
    }
    rmSync(mapFile)
  }
}
