import { type TSchema, Type } from '@sinclair/typebox'
import { GatewayError } from '../../ports/errors.ts'
import { readSubsystem, type SubsystemName, subsystemNames } from '../../ports/subsystems.ts'
import { declareFor } from '../../rpc/declare.ts'
import { parseRequestJson } from '../../rpc/json.ts'
import { Enumeration, Nullable, Opaque } from '../../rpc/schema.ts'
import { Validator } from '../../rpc/validation.ts'

interface Ports {
  /** Runs a change of one subsystem, and resolves once the services that it starts have started. */
  afterConditions(change: () => void): Promise<void>
}

const { method, property, service } = declareFor<Ports>()

const largestConfiguration = 16 * 1024
const Text = Type.String()
const Figure = Type.Union([Type.Number(), Type.String()])
const fields = (properties: Record<string, TSchema>) => new Validator(Type.Partial(Type.Object(properties)))

/** The keys that Thunder knows. Others are kept as they come. */
const configurations: Partial<Record<SubsystemName, Validator>> = {
  Internet: fields({ ip: Text, type: Figure }),
  Location: fields({ timezone: Text, country: Text, region: Text, city: Text, latitude: Figure, longitude: Figure }),
  Time: fields({ time: Figure }),
  Security: fields({ callsign: Text }),
}

function readConfiguration(subsystem: SubsystemName, given: object | string | undefined) {
  if (given === undefined || given === '') return undefined
  if (JSON.stringify(given).length > largestConfiguration) {
    throw new GatewayError('INVALID_INPUT_LENGTH', `a configuration may be ${largestConfiguration} characters at most`)
  }
  const value = typeof given === 'string' ? parseText(given) : given
  return (configurations[subsystem] ?? fields({})).read(value, 'params.configuration') as Record<string, unknown>
}

function parseText(text: string): unknown {
  try {
    return parseRequestJson(text)
  } catch {
    throw new GatewayError('INVALID_PARAMETER', 'params.configuration is text, but not JSON')
  }
}

const activate = method({
  name: 'activate',
  summary: 'Marks a subsystem active until the gateway restarts, and starts the services that were waiting for it.',
  privilege: 'write',
  params: Type.Object({
    subsystem: Type.Union([
      Enumeration(subsystemNames),
      Type.String({ pattern: '^(!|[Nn][Oo][Tt]_)', title: 'a negated name', description: 'Always refused.' }),
    ]),
    configuration: Type.Optional(
      Type.Union([Opaque(), Type.String()], { description: 'What is known of the subsystem: an object, or its JSON.' }),
    ),
  }),
  errors: { BAD_REQUEST: 'The name is negated: a subsystem cannot be made inactive.' },
  async handler(c, { subsystem: name, configuration }) {
    const named = readSubsystem(name)
    if (!named || named.negated) throw new GatewayError('BAD_REQUEST', 'a subsystem can be activated, but not disabled')
    const known = readConfiguration(named.subsystem, configuration)
    c.log.trace('Information', () => `${named.subsystem} is active`)
    await c.ports.afterConditions(() => c.env.subsystems.set(named.subsystem, true, known))
  },
})

const configuration = property({
  name: 'configuration',
  summary: 'What an active subsystem was last activated with. Null if with nothing.',
  index: { name: 'subsystem', required: true },
  value: Nullable(Opaque()),
  errors: { UNKNOWN_KEY: 'No such subsystem.' },
  get(c, { index }) {
    const named = readSubsystem(index)
    if (!named || named.negated) throw new GatewayError('UNKNOWN_KEY', `there is no subsystem ${index}`)
    return c.env.subsystems.configurationOf(named.subsystem) ?? null
  },
})

export const subsystemControl = service({
  classname: 'SubsystemControl',
  summary: 'Lets a client declare that a subsystem is up, for the services that have it as a precondition.',
  interfaces: ['JSubsystemControl'],
  members: [activate, configuration],
})
