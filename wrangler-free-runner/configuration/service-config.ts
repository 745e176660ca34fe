import type { Static, TSchema } from '@sinclair/typebox'
import { Default } from '@sinclair/typebox/value'
import type { Configuration } from '../../functions/ports/services.ts'
import type { ServiceDeclaration } from '../../functions/rpc/declarations.ts'
import { Validator } from '../../functions/rpc/validation.ts'
import { unquote } from './unquote.ts'

const validators = new WeakMap<TSchema, Validator>()

/** A copy of the value with the schema's defaults, or a `Mismatch` that calls it `root`. */
export function readWithDefaults<Schema extends TSchema>(schema: Schema, value: unknown, root: string): Static<Schema> {
  const validator = validators.get(schema) ?? new Validator(schema)
  validators.set(schema, validator)
  return validator.read(Default(schema, unquote(schema, structuredClone(value))), root) as Static<Schema>
}

export function readServiceConfig(service: ServiceDeclaration, configuration: Configuration = {}): unknown {
  return service.config ? readWithDefaults(service.config, configuration, 'configuration') : configuration
}
