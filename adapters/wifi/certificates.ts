import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { GatewayError, messageOf } from '../../functions/ports/errors.ts'
import type { Profile } from '../../functions/ports/wifi.ts'

const nameFor = ({ stamp }: Profile) => `ca-${stamp}.pem`

/** The daemon takes a chain of certificates only as a file, which it reads at each authentication. */
export function writeCertificate(folder: string, profile: Profile): string | undefined {
  if (profile.method !== 'Enterprise' || !profile.cacert) return undefined
  const file = join(folder, nameFor(profile))
  try {
    mkdirSync(folder, { recursive: true })
    writeFileSync(file, profile.cacert)
    return file
  } catch (cause) {
    throw new GatewayError('WRITE_ERROR', `the CA certificate was not written: ${messageOf(cause)}`, { cause })
  }
}

export function removeOtherCertificates(folder: string, profile: Profile): void {
  try {
    for (const name of readdirSync(folder)) {
      if (/^ca-[0-9a-f]+\.pem$/.test(name) && name !== nameFor(profile)) rmSync(join(folder, name))
    }
  } catch {
    // There is no folder until a certificate is used, and a leftover does no harm.
  }
}
