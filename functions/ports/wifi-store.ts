import type { Profile } from './wifi.ts'

export const revertReasons = ['timeout', 'failed', 'interrupted'] as const
export type RevertReason = (typeof revertReasons)[number]

/** A change of network that is undone unless it is confirmed. */
export interface Trial {
  ssid: string
  /** What comes back. Without a profile it is a network that someone else gave the daemon. */
  previous?: { ssid: string; profile?: Profile | undefined } | undefined
  /** In `Clock.now()` time. Absent until the connection has been made. */
  dueMs?: number | undefined
  /** The revert has begun, and the radio may not have followed yet. */
  reverting?: RevertReason | undefined
}

/** Where the gateway is meant to be. */
export interface Plan {
  /** The settings that last worked, whatever has been stored under their name since. */
  joined?: Profile | undefined
  /** The network that a user last connected to. */
  preferred?: string | undefined
  trial?: Trial | undefined
}

export interface WifiChange {
  save?: Profile | undefined
  remove?: string | undefined
  /** The parts that it names are replaced. */
  plan?: Plan
}

export interface WifiStore {
  profiles(): Profile[]
  profile(ssid: string): Profile | undefined
  plan(): Plan
  /** All or nothing. */
  write(change: WifiChange): Promise<void>
}
