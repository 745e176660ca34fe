import { join } from 'node:path'
import t from 'tap'
import { bearer, createTokens } from '../../support/access.ts'
import { plugin, scratch, squall, startSquall } from '../../support/gateway.ts'
import { followMessages } from '../../support/messages.ts'
import { withOnly } from '../../support/services.ts'

const messaging = {
  logging: { settings: [{ module: 'Syslog', category: 'Shutdown', enabled: false }] },
  tracing: { settings: [{ category: 'Fatal', enabled: true }] },
  reporting: {
    settings: [
      {
        category: 'TooLongInvokeMessage',
        excluded: { callsigns: ['Excused'] },
        config: { reportbound: 20, warningbound: 30 },
      },
      { category: 'JobTooLongToFinish', config: { reportbound: 20 } },
      { category: 'TooLongPluginState', config: { reportbound: 0 } },
    ],
  },
}
const plugins = withOnly(
  ['MessageControl', 'Processes'],
  [
    plugin('PerformanceMonitor'),
    plugin('Excused', {}, { classname: 'PerformanceMonitor' }),
    plugin('Escaping', { filepath: '../outside.log' }, { classname: 'MessageControl', startmode: 'Deactivated' }),
  ],
)
const gateway = await startSquall(t, { config: { messaging, plugins } })
const call = (method, params) => gateway.call(`MessageControl.1.${method}`, params)
const enable = (type, module, category, enabled) => call('enable', { type, module, category, enabled })
const switchedOn = async (module) => (await call(`controls@${module}`)).filter((c) => c.enabled).map((c) => c.category)

await t.test('modules and controls begin as the configuration says', async (t) => {
  const modules = await call('modules')
  for (const module of [
    'Assert',
    'SysLog',
    'Operational Stream',
    'Reporting',
    'Application',
    'Plugin_MessageControl',
    'Sidecar_procfs',
  ]) {
    t.ok(modules.includes(module), module)
  }
  t.strictSame(await switchedOn('SysLog'), ['Startup', 'Notification', 'Error', 'ParsingError', 'Fatal', 'Crash'])
  t.strictSame(await switchedOn('Plugin_Processes'), ['Fatal'])
  t.strictSame((await call('controls@Application'))[2], {
    type: 'Tracing',
    module: 'Application',
    category: 'Information',
    enabled: false,
  })
  t.strictSame(await call('controls@Nope'), [])
  await t.rejects(call('controls'), { code: -31030 })
})

await t.test('the last call of enable wins, and reset forgets them all', async (t) => {
  await enable('Tracing', 'Application', 'Text', true)
  t.strictSame(await switchedOn('Application'), ['Text', 'Fatal'])
  await enable('Tracing', '', '', false)
  t.strictSame(await switchedOn('Application'), [])
  await Promise.all([enable('Tracing', '', 'Error', true), enable('Tracing', '', 'Duration', true)])
  t.strictSame(await switchedOn('Application'), ['Error', 'Duration'])
  t.equal(await enable('Tracing', 'Nope', 'Information', true), null)
  await call('reset')
  t.strictSame(await switchedOn('Application'), ['Fatal'])
})

await t.test('enable refuses what it cannot mean', async (t) => {
  await t.rejects(enable('Nonsense', '', '', true), { code: -32602, detail: /type must be one of: Tracing/ })
  await t.rejects(enable('Invalid', '', '', true), { code: -31030 })
  await t.rejects(call('enable', { type: 'Tracing', enabled: false }), { code: -31030 })
  await t.rejects(enable('Tracing', 'x'.repeat(129), '', true), { code: -32602 })
})

await t.test('history gives the newest messages, oldest first', async (t) => {
  await enable('OperationalStream', '', '', false)
  await enable('Reporting', '', '', false)
  await enable('Tracing', 'Sidecar_procfs', '', true)
  for (const name of ['one', 'two', 'three']) await gateway.call('Processes.1.find', { name })
  const history = await call('history', { limit: 2 })
  t.equal(history.length, 2)
  t.match(history, [
    { message: /"two"/ },
    { message: /"three"/, type: 'Tracing', module: 'Sidecar_procfs', timestamp: Number },
  ])
  t.strictSame(await call('history', { limit: 0 }), [])
  t.ok((await call('history')).length > 2)
  await call('reset')
})

await t.test('a slow call and a blocked event loop are reported, unless excluded', async (t) => {
  const stream = await followMessages(t, gateway)
  for (const callsign of ['Excused', 'PerformanceMonitor'])
    await gateway.call(`${callsign}.1.benchmark`, { sizes: [64], duration: 25 })
  t.match(await stream.next(/benchmark was slow/), {
    module: 'Reporting',
    category: 'TooLongInvokeMessage',
    callsign: 'PerformanceMonitor',
    message: /^Warning: PerformanceMonitor.benchmark was slow, value \d{3,} \[ms\], max allowed 20 \[ms\]$/,
  })
  t.match(await stream.next(/loop was blocked/), { category: 'JobTooLongToFinish', message: /value \d\d+ \[ms\]/ })
  await stream.set({ history: 1000 })
  t.match(await stream.next(/Processes was slow to start/), { category: 'TooLongPluginState', callsign: 'Processes' })
})

await t.test('filepath cannot leave the volatile path, nor be changed through the API', async (t) => {
  await t.rejects(gateway.call('Controller.1.activate', { callsign: 'Escaping' }), {
    detail: /inside the volatile path/,
  })
  await t.rejects(gateway.call('Controller.1.configuration@Escaping', { filepath: 'other.log' }), {
    detail: /filepath/,
  })
})

await t.test('the stream needs the scope to read', async (t) => {
  const { other } = await createTokens(gateway.state, { other: ['Processes:read'] })
  await t.rejects(followMessages(t, gateway, bearer(other)), /403/)
})

await t.test('a mistake in the messaging file is named with its line', async (t) => {
  const folder = scratch(t, {
    'main.json': { messaging: 'messaging.json' },
    'messaging.json': '{ "reporting": { "settings": [\n{ "config": { "reportbound": 9, "warningbound": 1 } } ] } }',
  })
  t.match(await squall(['check', '--config', join(folder, 'main.json')]), {
    code: 1,
    stderr: /messaging.json:2: warningbound must not/,
  })
})
