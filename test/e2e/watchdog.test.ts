import t from 'tap'
import { plugin, startSquall } from '../support/gateway.ts'

t.test('a killed worker is restarted', async (t) => {
  const g = await startSquall(t, {
    config: {
      plugins: [
        plugin('Worker', { command: 'sleep', arguments: ['1000'] }, { classname: 'Process' }),
        plugin('Monitor', {
          observables: [{ callsign: 'Worker', memory: 1, operational: 1, restart: { limit: 3, window: 60 } }],
        }),
      ],
    },
  })
  const c = await g.connect()
  const a = await c.subscribe('Monitor', 'action')
  process.kill(await g.call('Worker.1.pid'), 'SIGKILL')
  t.match(await a.next(), { action: 'Activate' })
})
