import { constants } from 'node:fs'
import { systemCall } from './native.ts'

const closeOnExec = 0o2000000

type WithAddress = [fd: number, address: NodeJS.ArrayBufferView, bytes: number]

const socket = systemCall<[number, number, number]>('int socket(int, int, int)')
export const bind = systemCall<WithAddress>('int bind(int, const void *, unsigned int)')
export const connect = systemCall<WithAddress>('int connect(int, const void *, unsigned int)')

/** A socket that does not block, and that no child inherits. */
export function openSocket(family: number, type: number, protocol = 0): number {
  return socket(family, type | constants.O_NONBLOCK | closeOnExec, protocol)
}
