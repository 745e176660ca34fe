import fc from 'fast-check'
import t from 'tap'
import { parseDesignator } from '../../../functions/rpc/designator.ts'
import { propertyOptions } from '../../support/properties.ts'

t.test('each part is optional but the method', async (t) => {
  const parts = (text) => Object.values(parseDesignator(text))
  t.strictSame(parts('version'), ['', undefined, 'version', ''])
  t.strictSame(parts('1.version'), ['', 1, 'version', ''])
  t.strictSame(parts('com.example.Pins.1.pin@7'), ['com.example.Pins', 1, 'pin', '7'])
  t.strictSame(parts('com.example.Pins.pin@7'), ['com.example.Pins', undefined, 'pin', '7'])
  t.strictSame(parts(`WifiControl.1.config@a@b.c "d'\\e`), ['WifiControl', 1, 'config', `a@b.c "d'\\e`])
})

t.test('the parts come back, whatever the index holds', async (t) => {
  const name = fc.stringMatching(/^[A-Za-z][A-Za-z0-9_]{0,8}$/)
  const callsigns = fc.array(name, { minLength: 1, maxLength: 4 }).map((parts) => parts.join('.'))
  const property = fc.property(
    callsigns,
    fc.option(fc.nat(99), { nil: undefined }),
    name,
    fc.string({ unit: 'binary' }),
    (callsign, version, method, index) => {
      const parsed = parseDesignator(`${callsign}.${version === undefined ? '' : `${version}.`}${method}@${index}`)
      return JSON.stringify(parsed) === JSON.stringify({ callsign, version, method, index })
    },
  )
  t.doesNotThrow(() => fc.assert(property, propertyOptions))
})

t.test('any text gives a result', async (t) => {
  const texts = fc.string({ unit: fc.constantFrom('.', '@', '1', 'a', ':', '#', '\n', 'é') })
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(texts, (text) => !/[.@]/.test(parseDesignator(text).method)),
      propertyOptions,
    ),
  )
})
