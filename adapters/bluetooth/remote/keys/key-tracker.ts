import { codeOfReport } from './keymap.ts'

/** Turns HID reports, which say what is down now, into presses and releases. */
export class KeyTracker {
  /** By report: a remote's keyboard and consumer keys come in different ones. */
  readonly #down = new Map<number, number>()
  readonly #onKey: (code: number, pressed: boolean) => void

  constructor(onKey: (code: number, pressed: boolean) => void) {
    this.#onKey = onKey
  }

  report(reportId: number, report: Uint8Array): void {
    const code = codeOfReport(report)
    const before = this.#down.get(reportId) ?? 0
    if (code === undefined || code === before) return
    this.#down.set(reportId, code)
    if (before !== 0) this.#onKey(before, false)
    if (code !== 0) this.#onKey(code, true)
  }

  releaseAll(): void {
    for (const reportId of this.#down.keys()) this.report(reportId, Uint8Array.of(0))
  }
}
