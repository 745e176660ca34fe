/** In the order that a call goes through them. */
export const phases = ['deserialization', 'threadpool', 'execution', 'serialization', 'communication'] as const
export type Phase = (typeof phases)[number]

/** The largest request of each bucket but the last, which takes the rest. */
export const bucketLimits = [100, 200, 400, 800, 1600, 3200, 6400]

/** When a request arrived, by `performance.now()`, and the milliseconds that it spent in each phase. */
export interface RequestTimes extends Readonly<Record<Phase, number>> {
  readonly startMs: number
}

/** In microseconds. */
export interface PhaseStatistics {
  minimum: number
  maximum: number
  average: number
  count: number
}

export type Measurement = Record<Phase | 'total', PhaseStatistics>

/** How long the gateway's requests take, by their size. */
export interface Timings {
  /** For a transport to call, once it has sent the reply. */
  record(requestBytes: number, times: RequestTimes): void
  /** Of the bucket that holds this size. */
  measurement(requestBytes: number): Measurement
  /** Also forgets the requests that are under way. */
  clear(): void
}
