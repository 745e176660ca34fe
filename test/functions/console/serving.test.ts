import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { filesUnder } from '../../../wrangler-free-runner/build/sources.js'
import { ask } from '../../support/access.ts'
import { startSquall } from '../../support/gateway.ts'
import { only } from '../../support/lean.ts'

const files = filesUnder('dist/console').filter((file) => !file.endsWith('.gz'))

await t.test('the whole console is under 150 KB gzipped', async (t) => {
  const bytes = files.reduce((sum, file) => sum + gzipSync(readFileSync(file)).length, 0)
  t.ok(files.length >= 3 && bytes < 150_000, `${bytes} bytes`)
})

await t.test('each file is served without a token, under a strict policy', async (t) => {
  const { url } = await startSquall(t, { config: { plugins: only(), security: { loopback: [] } } })
  for (const file of files) {
    const address = url + (file.endsWith('index.html') ? '/' : file.slice('dist'.length))
    const zipped = await fetch(address)
    t.equal(zipped.headers.get('content-encoding'), 'gzip')
    t.equal(await zipped.text(), readFileSync(file, 'utf8'))
    t.match(zipped.headers.get('content-security-policy'), /^default-src 'none'.*frame-ancestors 'none'/)
    t.notMatch(zipped.headers.get('content-security-policy'), /unsafe|\*|:/)
    t.equal((await ask(address, { headers: { 'accept-encoding': 'gzip;q=0' } })).body, readFileSync(file, 'utf8'))
    t.equal((await ask(address, { headers: { 'if-none-match': zipped.headers.get('etag') } })).status, 304)
  }
  t.equal((await ask(`${url}/console/missing.js`)).status, 404)
})
