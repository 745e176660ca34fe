import { KindGuard, type TSchema } from '@sinclair/typebox'
import { isObject } from '../../functions/rpc/schema.ts'

/** Thunder reads `"80"` and `"true"` as a number and a boolean, and its generators write them so. */
export function unquote(schema: TSchema, value: unknown): unknown {
  if (typeof value === 'string') {
    const text = value.trim()
    if (KindGuard.IsBoolean(schema) && /^(true|false)$/i.test(text)) return text.toLowerCase() === 'true'
    if (KindGuard.IsUnion(schema) && schema.anyOf.every(KindGuard.IsLiteral)) return text
    const isNumeric = KindGuard.IsInteger(schema) || KindGuard.IsNumber(schema)
    // A leading zero is octal to Thunder and decimal to most people, so it is left to be refused.
    return isNumeric && /^(-?(0|[1-9]\d*)(\.\d+)?|0x[\da-f]+)$/i.test(text) ? Number(text) : value
  }
  if (KindGuard.IsArray(schema) && Array.isArray(value)) return value.map((item) => unquote(schema.items, item))
  if (KindGuard.IsIntersect(schema)) return schema.allOf.reduce((result, part) => unquote(part, result), value)
  if (!KindGuard.IsObject(schema) || !isObject(value)) return value
  const read = ([key, inner]: [string, unknown]) => {
    const property = Object.hasOwn(schema.properties, key) ? schema.properties[key] : undefined
    return [key, property ? unquote(property, inner) : inner]
  }
  return Object.fromEntries(Object.entries(value).map(read))
}
