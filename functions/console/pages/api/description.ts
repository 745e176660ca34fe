/** What the page reads of a JSON Schema. */
export interface Schema {
  type?: string
  const?: unknown
  default?: unknown
  minimum?: number
  description?: string
  anyOf?: Schema[]
  items?: Schema
  properties?: Record<string, Schema>
  required?: string[]
}

interface Parameter {
  name: string
  required?: boolean
  schema: Schema
}

/** What the page reads of `/openrpc.json`. */
export interface OpenRpc {
  methods: {
    name: string
    summary?: string
    tags: { name: string }[]
    params: Parameter[]
    errors?: { message: string; data?: string }[]
    'x-kind': 'method' | 'property'
    'x-index'?: { name: string }
    'x-privilege'?: string
  }[]
  'x-events': {
    callsign: string
    name: string
    summary?: string
    privilege?: string
    index?: string
    params?: Schema
  }[]
}

export interface Member {
  name: string
  callsign: string
  kind: 'method' | 'property' | 'event'
  summary?: string | undefined
  privilege?: string | undefined
  index?: string | undefined
  params: Parameter[]
  errors: { message: string; data?: string }[]
}

export function membersOf(api: OpenRpc): Member[] {
  const callables = api.methods.map(({ name, summary, tags, params, errors = [], ...more }) => {
    const [callsign, kind, privilege] = [tags[0]?.name ?? '', more['x-kind'], more['x-privilege']]
    return { name, callsign, kind, summary, privilege, index: more['x-index']?.name, params, errors }
  })
  const events = api['x-events'].map((event) => ({
    ...event,
    name: `${event.callsign}.1.${event.name}`,
    kind: 'event' as const,
    params: [],
    errors: [],
  }))
  return [...callables, ...events]
}

/** The least that fits a schema, to start typing from. */
export function skeleton(schema: Schema): unknown {
  if (schema.const !== undefined || schema.default !== undefined) return schema.const ?? schema.default
  if (schema.anyOf?.[0]) return skeleton(schema.anyOf[0])
  if (schema.type === 'object') {
    return Object.fromEntries((schema.required ?? []).map((name) => [name, skeleton(schema.properties?.[name] ?? {})]))
  }
  if (schema.type === 'integer' || schema.type === 'number') return schema.minimum ?? 0
  return { string: '', boolean: false, array: [] }[schema.type ?? ''] ?? null
}

export function typeName(schema: Schema): string {
  if (schema.const !== undefined) return JSON.stringify(schema.const)
  if (schema.anyOf) return [...new Set(schema.anyOf.map(typeName))].join(' | ')
  if (schema.items) return `list of ${typeName(schema.items)}`
  return schema.properties ? `{ ${Object.keys(schema.properties).join(', ')} }` : (schema.type ?? 'any')
}
