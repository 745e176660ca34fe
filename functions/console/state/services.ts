import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { BuiltInServices, ValueOf } from '../../client/index.ts'
import { type Query, useQuery } from './live.ts'

export type Service = Exclude<ValueOf<BuiltInServices, 'Controller.services'>, unknown[]>

export const ServicesContext = createContext<Query<Service[]>>({ reload() {} })

export function useServicesQuery(): Query<Service[]> {
  // Not every state has an event: suspension and waiting for a precondition have none here.
  return useQuery(async (gateway) => [await gateway.get('Controller.services')].flat(), {
    on: ['Controller.statechange'],
    everyMs: 10_000,
  })
}

export function useServices(): Query<Service[]> {
  return useContext(ServicesContext)
}

export function isRunning({ state }: Service): boolean {
  return state === 'Activated' || state === 'Resumed' || state === 'Suspended'
}

/** Whether a service is worth calling. A token that may not list services has to try. */
export function useRunning(callsign: string): boolean {
  const { data, error } = useServices()
  return data ? data.some((service) => service.callsign === callsign && isRunning(service)) : error !== undefined
}
