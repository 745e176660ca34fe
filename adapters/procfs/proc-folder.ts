import { readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { parseStat, type Stat } from './parse.ts'

/** `kthreadd`, the parent of the kernel's threads. In a container the id belongs to an ordinary process. */
const threadMaker = 2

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
    return this.#stats(this.#pids())
  }

  /** All but the kernel's own threads, which are most of a small machine's processes and in nobody's tree. */
  programs(): Stat[] {
    const pids = this.#pids()
    const maker = this.stat(threadMaker)
    if (maker?.name !== 'kthreadd' || maker.parent !== 0) return this.#stats(pids)
    // A kernel without this file only makes it slower.
    const threads = new Set(this.read(threadMaker, `task/${threadMaker}/children`)?.split(' ').map(Number))
    return this.#stats(pids.filter((pid) => !threads.has(pid)))
  }

  #pids(): number[] {
    return readdirSync(this.#root).map(Number).filter(Number.isInteger)
  }

  #stats(pids: number[]): Stat[] {
    return pids.flatMap((pid) => this.stat(pid) ?? [])
  }
}
