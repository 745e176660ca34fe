import { type Context, Hono } from 'hono'
import type { AppEnv } from './session.ts'

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ')

function file(name: string, type: string) {
  return async (c: Context<AppEnv>) => {
    if (!c.env.consoleFiles) return c.notFound()
    const headers = {
      etag: `W/"${c.env.about.hash}"`,
      'cache-control': 'no-cache',
      vary: 'accept-encoding',
      'content-security-policy': policy,
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
    }
    if (c.req.header('if-none-match') === headers.etag) return c.body(null, 304, headers)
    const gzipped = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(c.req.header('accept-encoding') ?? '')
    return c.body(await c.env.consoleFiles(name, gzipped), 200, {
      ...headers,
      'content-type': `${type}; charset=utf-8`,
      ...(gzipped && { 'content-encoding': 'gzip' }),
    })
  }
}

/** The console's files need no token: they are the same on every gateway, and the page is where one signs in. */
export const consoleRoute = new Hono<AppEnv>()
  .get('/', file('index.html', 'text/html'))
  .get('/console/app.js', file('app.js', 'text/javascript'))
  .get('/console/app.css', file('app.css', 'text/css'))
  .get('/console/icon.svg', file('icon.svg', 'image/svg+xml'))
