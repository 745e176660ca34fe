import { Hono } from 'hono'
import { formatMetrics, type Metric } from '../rpc/metrics.ts'
import { demand } from '../rpc/scopes.ts'
import { type AppEnv, openSession } from './session.ts'

/** The metrics of each active service that the caller may read. */
export const metricsRoute = new Hono<AppEnv>().get('/metrics', (c) => {
  const { caller } = openSession(c.env, c.env.peer, c.req)
  const readable = c.env.services
    .list()
    .flatMap(({ callsign, declaration, context }): [string, Metric[]][] =>
      context && declaration?.metrics && caller.may(callsign, 'read') ? [[callsign, declaration.metrics(context)]] : [],
    )
  // An empty page would look like a healthy scrape.
  if (readable.length === 0) demand(caller, 'Controller', 'read')
  return c.body(formatMetrics(readable), 200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' })
})
