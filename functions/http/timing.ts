import type { Context } from 'hono'
import type { Stopwatch } from '../rpc/stopwatch.ts'
import type { AppEnv } from './session.ts'

/** Records a request's times once its response has been sent. */
export function recordWhenSent(c: Context<AppEnv>, watch: Stopwatch, body: string): void {
  const requestBytes = Number(c.req.header('content-length') ?? body.length)
  c.env.whenSent?.(() => {
    watch.communication += watch.lap()
    c.env.timings.record(requestBytes, watch)
  })
}
