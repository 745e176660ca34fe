import { readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { parseStat, type Stat } from './parse.ts'

/** `/proc`, where any process can vanish between two reads. What cannot be read is undefined. */
export class ProcFolder {
  readonly #root: string

  constructor(root = '/proc') {
    this.#root = root
  }

  read(pid: number, file: string): string | undefined {
    try {
      return readFileSync(`${this.#root}/${pid}/${file}`, 'utf8')
    } catch {
      return undefined
    }
  }

  executable(pid: number): string | undefined {
    try {
      return readlinkSync(`${this.#root}/${pid}/exe`)
    } catch {
      return undefined
    }
  }

  stat(pid: number): Stat | undefined {
    return parseStat(this.read(pid, 'stat') ?? '')
  }

  all(): Stat[] {
    return readdirSync(this.#root).flatMap((name) => (/^\d+$/.test(name) && this.stat(Number(name))) || [])
  }
}
