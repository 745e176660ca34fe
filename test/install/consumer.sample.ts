// Compiled in a project that has installed the package.
import { connect } from 'squall-gateway/client'
import { declarePlugin, Type } from 'squall-gateway/plugin'

const { method, property, event, service } = declarePlugin(Type.Object({ factor: Type.Number() }))
const shared = { summary: 'Multiplies.', privilege: 'read', params: Type.Object({ by: Type.Number() }) } as const
const times = method({ ...shared, name: 'times', result: Type.Number(), handler: (c, { by }) => c.config.factor * by })
const factor = property({ name: 'factor', summary: 'Is fixed.', value: Type.Number(), get: (c) => c.config.factor })
const unit = property({ name: 'unit', summary: 'May be set.', value: Type.String(), get: () => 'm', set() {} })
const done = event({ name: 'done', summary: 'Has multiplied.', params: Type.Object({ product: Type.Number() }) })
const multiplier = service({ classname: 'Multiplier', summary: 'Multiplies.', members: [times, factor, unit, done] })
method({ ...shared, name: 'key', handler: (c) => void c.config.divisor }) // wrong
method({ ...shared, name: 'result', result: Type.Number(), handler: () => 'text' }) // wrong

const gateway = await connect<{ Multiplier: typeof multiplier }>('http://127.0.0.1:9998')
await gateway.call('Controller.activate', { callsign: 'Monitor' })
await gateway.call('WifiControl.1.connect', { ssid: 'home', revertafter: 60 })
export const bytes: number = (await gateway.get('Processes.info')).resident
export const product: number = await gateway.call('Multiplier.times', { by: 2 })
await gateway.on('Controller.statechange', ({ callsign }) => callsign.toUpperCase())
await gateway.set('Multiplier.unit', (await gateway.get('Multiplier.factor')).toFixed())
await gateway.on('Multiplier.done', ({ product }) => product.toFixed())

await gateway.call('Controller.activte', { callsign: 'Monitor' }) // wrong
await gateway.call('Controller.activate', { calsign: 'Monitor' }) // wrong
await gateway.call('Controller.activate') // wrong
await gateway.call('WifiControl.1.connect', { ssid: 'home', revertafter: 'soon' }) // wrong
await gateway.call('Multiplier.times', { by: '2' }) // wrong
await gateway.on('Controller.statechange', ({ ssid }) => ssid) // wrong
await gateway.set('Multiplier.factor', 3) // wrong
await gateway.on('Multiplier.done', ({ sum }) => sum) // wrong
export const text: string = (await gateway.get('Processes.info')).resident // wrong
