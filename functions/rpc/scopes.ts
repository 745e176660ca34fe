import type { Caller } from '../ports/access.ts'
import { GatewayError } from '../ports/errors.ts'

/** `Callsign:privilege`, where either side may be `*`. */
export const scopePattern = /^[^:\s]+:[^:\s]+$/

export function callerWithScopes(name: string, scopes: readonly string[]): Caller {
  const granted = new Set(scopes)
  if (granted.has('*:*')) return { name, may: () => true }
  return {
    name,
    may: (callsign, privilege) =>
      granted.has(`${callsign}:${privilege}`) || granted.has(`${callsign}:*`) || granted.has(`*:${privilege}`),
  }
}

export function demand(caller: Caller, callsign: string, privilege: string): void {
  if (caller.may(callsign, privilege)) return
  throw new GatewayError('PRIVILIGED_REQUEST', `${caller.name} lacks the scope ${callsign}:${privilege}`)
}
