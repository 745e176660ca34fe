/** `unwritable`: the last write failed. `recovered`: the database was damaged, and this run replaced it. */
export type StorageCondition = 'ok' | 'unwritable' | 'recovered'

export interface Storage {
  readonly condition: StorageCondition
}
