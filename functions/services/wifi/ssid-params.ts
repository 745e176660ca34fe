import { Type } from '@sinclair/typebox'
import { GatewayError } from '../../ports/errors.ts'
import { ssidProblem } from '../../ports/ssid.ts'
import { configuredSsid, type WifiContext } from './kit.ts'

export const ssidFields = {
  configssid: Type.Optional(Type.String({ description: 'The network.' })),
  ssid: Type.Optional(Type.String({ description: 'The same, under its legacy name.' })),
}

export function namedSsid(c: WifiContext, { configssid, ssid }: { configssid?: string; ssid?: string }): string {
  const given = configssid || ssid
  if (!given) throw new GatewayError('BAD_REQUEST', 'the network is not named: give configssid or ssid')
  const named = configuredSsid(c, given)
  const problem = ssidProblem(named)
  if (problem) throw new GatewayError('INVALID_PARAMETER', problem)
  return named
}
