import { declarePlugin, GatewayError, Type } from 'squall-gateway/plugin'

const { method, property, event, alarm, service } = declarePlugin(
  Type.Object({
    greetings: Type.Array(Type.String(), { minItems: 1, default: ['Hello'] }),
    guestbook: Type.String({ default: '%persistentpath%/guests.txt' }),
  }),
)

// Each activation loads the module afresh, so this starts over with it.
let paused = true

const Visit = Type.Object({ name: Type.String({ minLength: 1, maxLength: 64 }) })

const greeted = event({ name: 'greeted', summary: 'Somebody was greeted.', params: Visit })

const greet = method({
  name: 'greet',
  summary: 'Greets somebody, and counts the visit.',
  privilege: 'write',
  params: Visit,
  result: Type.String(),
  errors: { ILLEGAL_STATE: 'The greeter is suspended.' },
  async handler(c, { name }) {
    if (paused) throw new GatewayError('ILLEGAL_STATE', 'the greeter is suspended: resume it')
    const visits = Number((await c.store.get(name)) ?? 0)
    await c.emitAfter(c.store.set(name, visits + 1), greeted, { name })
    c.log.report('FrequentVisitor', visits + 1, () => `${name} is back`, { reportbound: 2, warningbound: 10 })
    return `${c.config.greetings[visits % c.config.greetings.length]}, ${name}!`
  },
})

const visits = property({
  name: 'visits',
  summary: 'How often somebody was greeted.',
  index: { name: 'name', required: true },
  value: Type.Integer({ minimum: 0 }),
  get: async (c, { index }) => Number((await c.store.get(index)) ?? 0),
  set: (c, count, { index }) => c.store.set(index, count),
})

const due = alarm({ name: 'due', handler: (c, name) => c.emit(greeted, { name }) })

const later = method({
  name: 'later',
  summary: 'Greets somebody after a while, even if the gateway restarts meanwhile.',
  privilege: 'write',
  params: Type.Object({ ...Visit.properties, seconds: Type.Number({ minimum: 0 }) }),
  handler: (c, { name, seconds }) => c.alarms.set(due, name, { afterMs: seconds * 1000, key: name }),
})

const sign = method({
  name: 'sign',
  summary: "Adds a name to the guest book, with the gateway's version, and answers with the line.",
  privilege: 'write',
  params: Visit,
  result: Type.String(),
  async handler(c, { name }) {
    const { major, minor } = await c.call('Controller.1.version')
    const options = { input: `${name} met squall ${major}.${minor}\n`, capture: true }
    const tee = await c.spawn('tee', ['-a', c.substitute(c.config.guestbook)], options)
    const { code, stdout, stderr } = await tee.wait(20_000)
    if (code !== 0) throw new GatewayError('WRITE_ERROR', stderr)
    return stdout.trim()
  },
})

export default service({
  classname: 'Greeter',
  summary: 'Greets people, and remembers them.',
  fixedKeys: ['guestbook'],
  members: [greet, visits, later, sign, greeted, due],
  async activate(c) {
    c.log.write('Startup', `Ready to say ${c.config.greetings.join(', ')}`)
    await c.subscribe('Controller', 'subsystemchange', ([{ subsystem, active }]) => {
      if (active) c.emit(greeted, { name: subsystem })
    })
  },
  suspend() {
    paused = true
  },
  resume() {
    paused = false
  },
  operational: async (c) => (await c.store.keys()).length < 4000,
})
