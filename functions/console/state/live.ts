import { useEffect, useRef, useState } from 'preact/hooks'
import { type BuiltInServices, type Client, type EventName, type EventOf, isGatewayError } from '../../client/index.ts'
import { useSession } from './session.ts'

type Name = EventName<BuiltInServices>

/** Always the newest render's value, for callbacks that outlive a render. */
function useLatest<Value>(value: Value) {
  const latest = useRef(value)
  latest.current = value
  return latest
}

/** A refusal is not shown here: the query beside each subscription meets the same one. */
function listen(gateway: Client, event: string, listener: (params: unknown) => void, signal: AbortSignal) {
  return gateway.subscribe(event, listener, { resume: false, signal }).catch(() => {})
}

/** Listens for as long as the component is shown. */
export function useEvent<Event extends Name>(
  event: Event,
  listener: (params: EventOf<BuiltInServices, Event>) => void,
) {
  const { gateway, online } = useSession()
  const latest = useLatest(listener as (params: unknown) => void)
  useEffect(() => {
    const ended = new AbortController()
    if (online) void listen(gateway, event, (params) => latest.current(params), ended.signal)
    return () => ended.abort()
  }, [gateway, online, event])
}

export interface Query<Data> {
  /** The last answer. It stays while the connection is lost. */
  readonly data?: Data | undefined
  readonly error?: unknown
  reload(): void
}

interface Refresh {
  on?: readonly Name[]
  /** For what has no event. A hidden tab asks nothing. */
  everyMs?: number | undefined
  /** Asks again when this changes. */
  key?: unknown
}

/** A failure such as a missing radio ends without an event. */
const retryMs = 4000

/** Keeps an answer fresh: it asks again after each of the events, and after a reconnect. */
export function useQuery<Data>(ask: (gateway: Client) => Promise<Data>, refresh: Refresh = {}): Query<Data> {
  const { gateway, online } = useSession()
  const { on = [], everyMs, key } = refresh
  const [result, setResult] = useState<Omit<Query<Data>, 'reload'>>({})
  const latest = useLatest(ask)
  const reload = useRef(() => {})

  useEffect(() => {
    if (!online) return
    const ended = new AbortController()
    const { signal } = ended
    let timer: ReturnType<typeof setTimeout> | undefined
    let asking = false
    let stale = false

    // One question at a time, however fast the events come.
    async function load(): Promise<void> {
      stale = true
      if (asking || signal.aborted) return
      clearTimeout(timer)
      asking = true
      let waitMs = everyMs
      while (stale && !signal.aborted) {
        stale = false
        const next = await latest.current(gateway).then(
          (data) => ({ data, error: undefined }),
          (error: unknown) => ({ error }),
        )
        // The last answer stays on show, and the reconnect asks again.
        if (signal.aborted || isGatewayError(next.error, 'CONNECTION_CLOSED', 'PENDING_SHUTDOWN')) return
        setResult(next)
        if (isGatewayError(next.error, 'PRIVILIGED_REQUEST')) waitMs = undefined
        else waitMs = next.error ? retryMs : everyMs
      }
      asking = false
      if (waitMs) timer = setTimeout(loadIfSeen, waitMs)
    }
    const loadIfSeen = () => void (document.hidden || load())

    reload.current = () => void load()
    document.addEventListener('visibilitychange', loadIfSeen, { signal })
    void Promise.all(on.map((event) => listen(gateway, event, () => void load(), signal))).then(load)
    return () => {
      ended.abort()
      clearTimeout(timer)
    }
  }, [gateway, online, everyMs, key])

  return { ...result, reload: () => reload.current() }
}
