const width = 30
const redrawMs = 100

/** A progress bar on a terminal's last line. Elsewhere it shows nothing. */
export class ProgressBar {
  total = 0
  readonly #stream: NodeJS.WriteStream
  #drawnMs: number | undefined

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream
  }

  show(done: number, note: string): void {
    if (!this.#stream.isTTY || performance.now() - (this.#drawnMs ?? -redrawMs) < redrawMs) return
    const bar = '#'.repeat(Math.floor((width * done) / this.total)).padEnd(width, '-')
    this.#stream.write(`\r\x1b[K${`[${bar}] ${done}/${this.total} ${note}`.slice(0, (this.#stream.columns || 80) - 1)}`)
    this.#drawnMs = performance.now()
  }

  /** Call before anything else is written to the terminal. */
  clear(): void {
    if (this.#drawnMs !== undefined) this.#stream.write('\r\x1b[K')
    this.#drawnMs = undefined
  }
}
