export interface Receiver {
  /** One datagram: a reply or an event. */
  onMessage(text: string): void
  /** The daemon ended, or another took its place. */
  onGone(): void
}

export interface Connection {
  send(command: string): void
  close(): void
}

/** The way to one interface's control socket. Everything above it is the same for the real and the simulated daemon. */
export interface SupplicantDriver {
  /** Rejects with `UNAVAILABLE`, giving cause and cure. */
  connect(receiver: Receiver): Promise<Connection>
  /** Calls back when the daemon or the interface may have changed. Returns the function that ends the watch. */
  watch(onChange: () => void): () => void
}
