import t from 'tap'
import { plugin, scratch, startSquall } from '../../../support/gateway.ts'

t.test('squall dev has inputs and outputs without any configuration', async (t) => {
  const gateway = await startSquall(t)
  const pins = await gateway.call('IOConnector.1.pins')
  t.same(
    pins.map(({ direction, value }) => `${direction} ${value}`),
    ['Input 0', 'Input 0', 'Input 0', 'Output 0', 'Output 0'],
  )
})

t.test('squall serve never simulates, and says what is missing', async (t) => {
  const missing = { pins: [{ id: 1, mode: 'Active', chip: `${scratch(t)}/gpiochip0` }] }
  let gateway = await startSquall(t, { mode: 'serve' })
  await t.rejects(gateway.call('IOConnector.1.pin@1'), {
    error: 'ERROR_UNAVAILABLE',
    detail: /no GPIO pins are configured/,
  })
  await t.rejects(gateway.call('Simulator.1.setpin', { id: 1, value: 1 }), { error: 'ERROR_NOT_EXIST' })

  gateway = await gateway.restart({ config: { plugins: [plugin('IOConnector', missing), plugin('Simulator')] } })
  await t.rejects(gateway.call('IOConnector.1.pin@1', 0), {
    error: 'ERROR_UNAVAILABLE',
    detail: /there is no GPIO chip/,
  })
  await t.rejects(gateway.call('Simulator.1.setpin', { id: 1, value: 1 }), { detail: /never simulates/ })
})
