import type { Messages } from '../../functions/ports/messages.ts'

/** Writes log lines to standard error, with control characters spelled out so that no text can forge a line. */
export const consoleMessages: Messages = {
  log: (module) => ({
    write(category, text) {
      const safe = text.replace(
        /\p{Cc}/gu,
        (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
      )
      process.stderr.write(`[${new Date().toTimeString().slice(0, 8)}]:[${module}]:[${category}]: ${safe}\n`)
    },
    trace() {},
    report() {},
    stream(category, line) {
      this.write(category as 'Notification', line)
    },
    assert() {},
  }),
}
