/** Electrical: 1 is high. Only the service knows of `activelow`. */
export type Level = 0 | 1

export const biases = ['PullUp', 'PullDown', 'Disabled'] as const
export type Bias = (typeof biases)[number]

/** A chip is its name (`gpiochip0`), its label or the path of its device. Without one, a name is sought on all. */
export type LineAddress = { chip: string; line: number } | { chip?: string | undefined; name: string }

export interface InputSettings {
  direction: 'input'
  bias?: Bias | undefined
  edges: 'rising' | 'falling' | 'both'
  /** A level counts once it has lasted this long. */
  debounceMs: number
}

export interface OutputSettings {
  direction: 'output'
  bias?: Bias | undefined
  /** Driven from the first instant. Without it, the line goes on at the level that it has. */
  level?: Level | undefined
}

export type LineSettings = InputSettings | OutputSettings

export interface PinRequest {
  id: number
  address: LineAddress
  settings: LineSettings
}

export interface Reading {
  chip: string
  line: number
  level: Level
}

export type GpioEvent = { owner: string; id: number; level: Level } & (
  | { type: 'claimed' }
  /** The time is that of the interrupt, on a monotonic clock that all processes share. */
  | { type: 'edge'; timeMs: number }
)

/** The lines of every owner, which is a callsign. `read` and `write` throw `UNAVAILABLE` for a line not to be had. */
export interface Gpio {
  /** Replaces the owner's pins. A line that is busy or missing is claimed as soon as it can be. */
  claim(owner: string, pins: PinRequest[]): Promise<void>
  release(owner: string): Promise<void>
  read(owner: string, id: number): Promise<Reading>
  write(owner: string, id: number, level: Level): Promise<void>
}

export interface GpioSimulation {
  /** Holds the line of an input at a level, as a switch would. */
  setPin(id: number, level: Level): Promise<void>
}

/** The values that users gave to outputs. Each holds only for the `wiring` that its pin had at the time. */
export interface OutputStore {
  value(id: number, wiring: string): Level | undefined
  save(id: number, wiring: string, value: Level): Promise<void>
  /** Forgets every value but those for these wirings, by id. */
  keepOnly(wirings: ReadonlyMap<number, string>): Promise<unknown>
}
