import type { Client } from '../../functions/client/client.ts'
import type { EventDetails } from '../../functions/client/subscription.ts'
import { parseDesignator } from '../../functions/rpc/designator.ts'
import { type ClientFlags, openClient } from './connection.ts'

interface Seen {
  callsign: string
  event: string
  index?: string | undefined
  params?: unknown
}

/** `squall watch`: prints events until the output closes. After a lost connection it prints those that it missed. */
export async function watch(names: string[], flags: ClientFlags): Promise<void> {
  const client = await openClient(flags, {
    onState: (state, cause) =>
      state !== 'closed' && console.error(`squall: ${state}${cause ? ` (${cause.message})` : ''}`),
  })
  process.stdout.on('error', () => process.exit(0))
  try {
    for (const name of names.length > 0 ? names : ['']) await follow(client, name)
    console.error(`squall: watching ${names.join(', ') || 'every event'}`)
    throw await client.closed
  } finally {
    client.close()
  }
}

async function follow(client: Client, name: string): Promise<void> {
  const options = {
    onDropped: () => console.error('squall: some of the missed events are no longer in the journal'),
    onError: (error: Error) => console.error(`squall: no longer watching ${name || 'every event'}: ${error.message}`),
  }
  const { callsign, method: event } = parseDesignator(name)
  if (callsign && !(await isService(client, name))) {
    await client.subscribe(name, (params, at) => print({ callsign, event, index: at.index, params }, at), options)
    return
  }
  // The name may be an alias. `all` files the Controller's state changes under the service that changed.
  const wanted = name && [await client.get(`Controller.services@${name}`)].flat()[0]?.callsign
  const matches = (seen: Seen) =>
    !wanted || seen.callsign === wanted || (wanted === 'Controller' && seen.event === 'statechange')
  await client.on('Controller.all', (seen, at) => matches(seen) && print(seen, at), options)
}

function print({ callsign, event, index, params }: Seen, { cursor }: EventDetails): void {
  console.log(JSON.stringify({ time: new Date().toISOString(), cursor, callsign, event, index, params }))
}

/** A callsign may hold dots, so `a.b` is either a service or the event `b` of `a`. */
function isService(client: Client, name: string): Promise<boolean> {
  return client.get(`Controller.services@${name}`).then(
    () => true,
    () => false,
  )
}
