/** A set of callbacks. `add` returns how to remove one again. */
export class Listeners<Event> {
  readonly #listeners = new Set<(event: Event) => void>()

  add(listener: (event: Event) => void): () => void {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  notify(event: Event): void {
    for (const listener of [...this.#listeners]) listener(event)
  }
}
