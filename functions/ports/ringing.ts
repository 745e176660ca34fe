/** Spec 000's order: the right component is the first bit, and the only one of a device that has just one. */
export const sides = ['right', 'left'] as const
export type Side = (typeof sides)[number]

/** Which components ring, or should. */
export interface RingState extends Record<Side, boolean> {
  /** Seconds until they fall silent. Without it they ring until they are stopped. */
  timeout?: number | undefined
}

export const silence: RingState = Object.freeze({ left: false, right: false })

/** What fits the one byte that spec 000 has for it. */
export const longestRingSeconds = 255

export function isRinging({ left, right }: RingState): boolean {
  return left || right
}

/** A timeout of 0 is none, and silence has none. */
export function normalRing({ left, right, timeout }: RingState): RingState {
  return timeout && (left || right) ? { left, right, timeout } : { left, right }
}

/** The gateway rings a device. */
export interface Seeker {
  /** Connects first if need be. Resolves once the device has acknowledged, where it can. */
  ring(address: string, request: RingState): Promise<void>
  /** Undefined while it is silent. */
  ringState(address: string): Promise<RingState | undefined>
}

export interface SeekerRequest {
  kind: 'seekerRequest'
  /** Names the stream that it came on. */
  seeker: string
  address: string
  request: RingState
}

/** Devices ring the gateway. */
export interface Provider {
  /** Offers the message stream to paired devices, or withdraws it. */
  offerRinging(offered: boolean): Promise<void>
  /** Each `SeekerRequest` gets one answer, in order. */
  answerSeeker(seeker: string, performed: boolean): Promise<void>
  /** Tells every Seeker but the one that asked for it, and those that connect while it lasts. */
  announceRinging(state: RingState, except?: string): Promise<void>
}

/** One component of the gateway. Starting or stopping it twice changes nothing. */
export interface Sounder {
  /** Resolves once it sounds. `volume` tells, each time it is asked, how loud to be from 1 to 100. */
  start(volume: () => number): Promise<void>
  stop(): Promise<void>
}

/** The simulator's hold on ringing. */
export interface RingingWorld {
  /** The device starts or stops of its own accord. */
  setRinging(address: string, state: RingState): Promise<void>
  ringGateway(address: string, request: RingState): Promise<void>
}
