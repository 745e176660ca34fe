import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { Adapter } from '../../../../adapters/bluetooth/bluez/adapter.ts'
import { propertyOptions } from '../../../support/properties.ts'

/** An adapter of a bluetoothd that fails where 5.66 may crash, which in the lab takes a hundred tries. */
function fragileAdapter(leftVisible) {
  const properties = { Pairable: false, Discoverable: leftVisible, DiscoverableTimeout: leftVisible ? 0 : 180 }
  const state = { advertising: leftVisible, properties }
  const daemon = {
    offer: async () => () => {},
    async call(_, method) {
      const registering = method.endsWith('.RegisterAdvertisement')
      assert.notEqual(registering, state.advertising)
      state.advertising = registering
    },
    async set(_, property, __, value) {
      const [, name] = property.split('.')
      assert.ok(name !== 'Discoverable' || !state.advertising, 'Discoverable changed under an advertisement')
      properties[name] = value
      assert.ok(!properties.Discoverable || properties.DiscoverableTimeout === 0, 'the kernel could change it')
    },
  }
  const tree = new Map([['/hci0', { 'org.bluez.Adapter1': properties }]])
  return { state, adapter: new Adapter(daemon, tree, '/hci0', { async setDefault() {} }) }
}

t.test('any series of visibilities is shown without changing Discoverable under an advertisement', (t) => {
  const mode = fc.constantFrom(undefined, { limited: false, connectable: true }, { limited: true, connectable: false })
  const exposure = fc.record({ discoverable: fc.record({ Classic: mode, LowEnergy: mode }), pairable: fc.boolean() })
  const check = async (leftVisible, exposures) => {
    const { adapter, state } = fragileAdapter(leftVisible)
    await adapter.start()
    assert.deepEqual([state.properties.Discoverable, state.advertising], [false, false])
    for (const { discoverable, pairable } of exposures) {
      await adapter.expose({ discoverable, pairable })
      assert.deepEqual(
        [state.properties.Discoverable, state.advertising, state.properties.Pairable],
        [discoverable.Classic !== undefined, discoverable.LowEnergy !== undefined, pairable],
      )
    }
  }
  return t.resolves(fc.assert(fc.asyncProperty(fc.boolean(), fc.array(exposure), check), propertyOptions))
})
