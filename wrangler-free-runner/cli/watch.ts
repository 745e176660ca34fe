import { parseDesignator } from '../../functions/rpc/designator.ts'
import { type ClientFlags, RpcConnection } from './connection.ts'

interface Seen {
  callsign: string
  event: string
  index?: string
  params?: unknown
}

/** `squall watch`: prints events until the connection or the output closes. */
export async function watch(names: string[], flags: ClientFlags): Promise<void> {
  const connection = await RpcConnection.open(flags)
  const print = ({ callsign, event, index, params }: Seen) =>
    console.log(JSON.stringify({ time: new Date().toISOString(), callsign, event, index: index || undefined, params }))
  process.stdout.on('error', () => process.exit(0))
  const handlers = new Map<string, (params: unknown) => void>()
  connection.onEvent = (method, params) => handlers.get(method.slice(0, method.indexOf('.')))?.(params)

  const register = (callsign: string, event: string, index: string, handler: (params: unknown) => void) => {
    const id = `watch${handlers.size}`
    handlers.set(id, handler)
    return connection.call(`${callsign}.1.register${index && `@${index}`}`, { event, id })
  }
  try {
    for (const name of names.length > 0 ? names : ['']) {
      const { callsign, method: event, index } = parseDesignator(name)
      if (callsign && !(await isService(connection, name))) {
        await register(callsign, event, index, (params) => print({ callsign, event, index, params }))
      } else {
        if (name) await connection.call(`Controller.1.services@${name}`)
        await register(
          'Controller',
          'all',
          '',
          (seen) => (!name || (seen as Seen).callsign === name) && print(seen as Seen),
        )
      }
    }
    console.error(`squall: watching ${names.join(', ') || 'every event'}`)
    await connection.lost
  } finally {
    connection.close()
  }
}

/** A callsign may hold dots, so `a.b` is either a service or the event `b` of `a`. */
function isService(connection: RpcConnection, name: string): Promise<boolean> {
  return connection.call(`Controller.1.services@${name}`).then(
    () => true,
    () => false,
  )
}
