import type { Security, SecurityKey, SecurityMethod } from '../../functions/ports/wifi.ts'

const extras: [RegExp, SecurityKey][] = [
  [/CCMP/, 'CCMP'],
  [/TKIP/, 'TKIP'],
  [/preauth/, 'Preauth'],
]

const order: SecurityMethod[] = ['Open', 'WEP', 'WPA2', 'WPA3', 'WPA', 'Enterprise', 'Unknown', 'WPS']

/** Reads scan flags such as `[WPA2-PSK+SAE-CCMP][WPS][ESS]`. `[ESS]` only says that it is an access point. */
export function parseSecurities(flags: string): Security[] {
  const found = new Map<SecurityMethod, Set<SecurityKey>>()
  const add = (method: SecurityMethod, ...keys: SecurityKey[]) =>
    found.set(method, new Set([...(found.get(method) ?? []), ...keys]))

  for (const [, flag = ''] of flags.matchAll(/\[([^\]]*)\]/g)) {
    const [, protocol, suites = ''] = /^(WPA2?|RSN|OSEN)-(.*)$/.exec(flag) ?? []
    if (protocol) {
      const ciphers = extras.filter(([pattern]) => pattern.test(suites)).map(([, key]) => key)
      if (/PSK/.test(suites)) add(protocol === 'WPA' ? 'WPA' : 'WPA2', 'PSK', ...ciphers)
      if (/SAE/.test(suites)) add('WPA3', 'SAE', ...ciphers)
      if (/EAP/.test(suites)) add('Enterprise', 'EAP', ...ciphers)
      if (!/PSK|SAE|EAP/.test(suites)) add('Unknown', ...ciphers)
    } else if (flag === 'WEP') add('WEP')
    else if (flag === 'WPS') add('WPS')
    else if (flag === 'WPS-PBC') add('WPS', 'PBC')
    else if (flag === 'WPS-PIN' || flag === 'WPS-AUTH') add('WPS', 'PIN')
  }
  if ([...found.keys()].every((method) => method === 'WPS')) add('Open', 'None')
  return order.filter((method) => found.has(method)).map((method) => ({ method, keys: [...(found.get(method) ?? [])] }))
}
