import type { Access } from '../../functions/ports/access.ts'
import { GatewayError } from '../../functions/ports/errors.ts'
import { callerWithScopes } from '../../functions/rpc/scopes.ts'

/** Lets in callers on this machine, with the scopes of `security.loopback`. */
export function loopbackAccess(scopes: readonly string[]): Access {
  const caller = callerWithScopes('loopback', scopes)
  return {
    identify({ address }) {
      if (scopes.length > 0 && /^(::1$|(::ffff:)?127\.)/.test(address)) return caller
      throw new GatewayError(
        'UNAUTHENTICATED',
        'only callers on loopback are let in, with the scopes in security.loopback',
      )
    },
  }
}
