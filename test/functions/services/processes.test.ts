import { readFileSync, realpathSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { scratch, startWithoutHardware } from '../../support/gateway.ts'
import { command, uniqueSeconds } from '../../support/processes.ts'
import { until } from '../../support/waiting.ts'

const folder = scratch(t)
const name = `longer-than-the-kernel-keeps-${uniqueSeconds()}`
const path = join(folder, name)
symlinkSync(realpathSync('/bin/sleep'), path)
const gateway = await startWithoutHardware(t, {
  config: { plugins: [command('Parent', ['sh', '-c', '"$0" 300 & "$0" 301; exit', path])] },
})
const call = (method, params) => gateway.call(`Processes.1.${method}`, params)
const parent = await gateway.call('Parent.1.pid')
const asleep = async () =>
  (await call(`children@${parent}`)).filter((child) => child.name === name && child.state === 'S')
await until(async () => (await asleep()).length === 2)
const children = (await asleep()).map(({ pid }) => pid)

await t.test('info agrees with /proc', async (t) => {
  const info = await call(`info@${children[0]}`)
  t.has(info, {
    parent,
    name,
    command: `${path} 300`,
    arguments: [path, '300'],
    executable: realpathSync(path),
    uid: process.getuid(),
    threads: 1,
  })
  t.equal(info.resident, 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${info.pid}/status`, 'utf8'))[1]))
  t.ok(info.uss > 0 && info.uss < info.pss && info.pss < info.resident, 'PSS lies between private and resident memory')
})

await t.test('find matches a part of the name, or with `exact` the whole', async (t) => {
  const pids = async (params) => (await call('find', params)).map(({ pid }) => pid)
  t.strictSame(await pids({ name, exact: true }), children)
  t.strictSame(await pids({ name: name.slice(5) }), children)
  t.strictSame(await pids({ name: name.slice(5), exact: 1 }), [])
  t.strictSame(await pids({ name: '.*' }), [], 'the text is no pattern')
})

await t.test('a wrong pid is an error', async (t) => {
  t.strictSame(await call(`children@${children[0]}`), [])
  for (const method of ['info', 'children']) {
    await t.rejects(call(`${method}@999999999`), { code: -31022 })
    await t.rejects(call(`${method}@../self`), { code: -32602, detail: /pid/ })
  }
})
