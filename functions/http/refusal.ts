import type { Context } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { dialects } from '../rpc/dialects.ts'
import { asGatewayError } from '../rpc/dispatch.ts'
import { toWireError } from '../rpc/errors.ts'
import type { AppEnv } from './session.ts'
import { httpStatusOf, refusalHeaders } from './status.ts'

/** Turns anything thrown into a response. On `/jsonrpc` it is also a JSON-RPC reply. */
export function refuse(c: Context<AppEnv>, thrown: unknown, status?: ContentfulStatusCode): Response {
  const failure = asGatewayError(c.env, thrown)
  const asked = c.req.query('dialect')?.toLowerCase()
  const error = toWireError(failure, dialects.find((dialect) => dialect === asked) ?? c.env.about.dialect)
  const body = c.req.path.startsWith('/jsonrpc') ? { jsonrpc: '2.0', id: null, error } : { error }
  return c.json(body, status ?? httpStatusOf(failure), refusalHeaders(failure))
}
