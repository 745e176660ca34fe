// biome-ignore format: a table
export const subsystemNames = [
  'Platform', 'Security', 'Network', 'Identifier', 'Graphics', 'Internet', 'Location', 'Time', 'Provisioning',
  'Decryption', 'WebSource', 'Streaming', 'Bluetooth', 'Cryptography', 'Installation',
] as const
export type SubsystemName = (typeof subsystemNames)[number]

export interface SubsystemState {
  subsystem: SubsystemName
  active: boolean
}

export interface Subsystems {
  list(): SubsystemState[]
  set(subsystem: SubsystemName, active: boolean): void
}
