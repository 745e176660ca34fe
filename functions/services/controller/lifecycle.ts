import { Type } from '@sinclair/typebox'
import { GatewayError } from '../../ports/errors.ts'
import { type Services, serviceStates, stateReasons } from '../../ports/services.ts'
import { Enumeration } from '../../rpc/schema.ts'
import { event, method, requireService } from './kit.ts'

const Target = Type.Object({ callsign: Type.String() })

const transitionErrors = {
  UNKNOWN_KEY: 'No such service.',
  PRIVILIGED_REQUEST: 'The service is the Controller.',
  INPROGRESS: 'The same transition is under way.',
  ILLEGAL_STATE: 'The opposite transition is under way, or the service is Unavailable.',
}

function controllable(services: Services, callsign: string): string {
  const target = requireService(services, callsign)
  if (target.classname === 'Controller') throw new GatewayError('PRIVILIGED_REQUEST', 'the Controller is always active')
  return target.callsign
}

const activate = method({
  name: 'activate',
  summary: 'Starts a service. One that is already active is left as it is.',
  privilege: 'write',
  params: Target,
  errors: { ...transitionErrors, OPENING_FAILED: 'The service failed to start.' },
  handler: ({ env }, { callsign }) => env.services.activate(controllable(env.services, callsign), 'Requested'),
})

const deactivate = method({
  name: 'deactivate',
  summary: 'Stops a service and its processes. Monitor does not restart it.',
  privilege: 'write',
  params: Target,
  errors: transitionErrors,
  handler: ({ env }, { callsign }) => env.services.deactivate(controllable(env.services, callsign), 'Requested'),
})

export const statechange = event({
  name: 'statechange',
  summary: 'A service became Activated, Deactivated or Unavailable. Registering replays each active service.',
  params: Type.Object({
    callsign: Type.String(),
    state: Enumeration(serviceStates),
    reason: Enumeration(stateReasons),
  }),
  index: { name: 'callsign', narrow: ({ state, reason }) => ({ state, reason }) },
  replay: (c) =>
    c.env.services
      .list()
      .filter(({ state }) => state === 'Activated')
      .map(({ callsign, state, reason }) => ({ params: { callsign, state, reason }, index: callsign })),
})

export const lifecycleMembers = [activate, deactivate, statechange]
