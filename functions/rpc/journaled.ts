import type { Journal } from '../ports/journal.ts'

/** Holds back the result of a change until the events that it caused are committed: a crash after the reply loses none. */
export function withEventsCommitted(journal: Journal, change: () => unknown): unknown {
  const before = journal.appended
  const finish = (result: unknown) => (journal.appended === before ? result : journal.flush().then(() => result))
  const result = change()
  return result instanceof Promise ? result.then(finish) : finish(result)
}
