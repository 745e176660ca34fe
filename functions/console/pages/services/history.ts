import { createContext } from 'preact'
import { useContext, useEffect, useRef, useState } from 'preact/hooks'
import type { Client } from '../../../client/index.ts'
import { inWords } from '../../format.ts'
import { useEvent, useQuery } from '../../state/live.ts'
import { isRunning, type Service, useServices } from '../../state/services.ts'

export interface Series {
  readonly seconds: number[]
  /** Null while the service is down, which leaves a gap. */
  readonly bytes: (number | null)[]
  readonly limitBytes: number
}

export interface Happening {
  readonly id: number
  readonly timeMs: number
  readonly callsign: string
  readonly text: string
  readonly failure: boolean
}

/** The gateway keeps no series, so the tab records one, whichever page it shows. */
export interface History {
  readonly memory: ReadonlyMap<string, Series>
  readonly memoryError?: unknown
  readonly happenings: readonly Happening[]
}

const sampleMs = 2000
const keptSamples = 300
const keptHappenings = 8
const ordinaryReasons = ['Requested', 'Automatic', 'Startup', 'Shutdown', 'Conditions']

export const HistoryContext = createContext<History>({ memory: new Map(), happenings: [] })
export const useHistory = () => useContext(HistoryContext)

async function sample(gateway: Client, services: readonly Service[]) {
  const monitors = services.filter((service) => service.classname === 'Monitor' && isRunning(service))
  const readings = monitors.map(async ({ callsign, configuration }) => {
    const { observables = [] } = (configuration ?? {}) as { observables?: { callsign: string; memorylimit?: number }[] }
    const statuses = await gateway.get(`${callsign as 'Monitor'}.status`)
    return statuses.flatMap(({ observable, measurements: { resident } }) => {
      if (!resident) return []
      const running = services.some((service) => service.callsign === observable && isRunning(service))
      const limitKiB = Number(observables.find((each) => each.callsign === observable)?.memorylimit ?? 0)
      return [{ callsign: observable, bytes: running ? resident.last : null, limitBytes: limitKiB * 1024 }]
    })
  })
  return (await Promise.all(readings)).flat()
}

export function useHistoryRecorder(): History {
  const services = useServices().data
  const [memory, setMemory] = useState<History['memory']>(new Map())
  const [happenings, setHappenings] = useState<Happening[]>([])
  const samples = useQuery((gateway) => sample(gateway, services ?? []), { everyMs: sampleMs, key: !services })

  useEffect(() => {
    const entries = samples.data?.map(({ callsign, bytes, limitBytes }): [string, Series] => {
      const before = memory.get(callsign)
      const seconds = [...(before?.seconds ?? []), Date.now() / 1000].slice(-keptSamples)
      return [callsign, { seconds, bytes: [...(before?.bytes ?? []), bytes].slice(-keptSamples), limitBytes }]
    })
    if (entries) setMemory(new Map(entries))
  }, [samples.data])

  const lastId = useRef(0)
  function record(callsign: string, text: string, failure: boolean): void {
    const happening = { id: ++lastId.current, timeMs: Date.now(), callsign, text, failure }
    setHappenings((before) => [happening, ...before].slice(0, keptHappenings))
  }
  // Unlike `statechange`, `all` replays nothing, and it outlasts a stop of Monitor.
  useEvent('Controller.all', ({ event, callsign, params }) => {
    const { state, reason = '', action, callsign: subject } = (params ?? {}) as Record<string, string | undefined>
    if (event === 'statechange' && (state === 'activated' || state === 'deactivated')) {
      const failure = !ordinaryReasons.includes(reason)
      record(callsign, state === 'activated' ? 'Started' : `Stopped: ${inWords(reason).toLowerCase()}`, failure)
    } else if (event === 'action' && subject && action === 'Activate') record(subject, `Restart by ${callsign}`, false)
    else if (event === 'action' && subject && action === 'StoppedRestarting') {
      record(subject, `${callsign} gave up restarting it`, true)
    }
  })
  return { memory, memoryError: samples.error, happenings }
}
