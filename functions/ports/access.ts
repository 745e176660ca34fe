/** Who is calling, and what they may do. */
export interface Caller {
  readonly name: string
  may(callsign: string, privilege: string): boolean
}

/** The other end of a connection. */
export interface Peer {
  readonly address: string
}

export interface Access {
  /** Throws `UNAUTHENTICATED` for a peer who gets no scope at all. */
  identify(peer: Peer, token: string | undefined): Caller
}
