import { readFile } from 'node:fs/promises'
import type { ConsoleFiles } from '../../functions/ports/console.ts'

/** They lie beside the build's record, compressed by the build. */
export const consoleFiles: ConsoleFiles = (name, gzipped) =>
  readFile(new URL(`console/${name}${gzipped ? '.gz' : ''}`, import.meta.resolve('#build-info')))
