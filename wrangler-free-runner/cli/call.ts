import { GatewayError, messageOf } from '../../functions/ports/errors.ts'
import { type ClientFlags, openClient } from './connection.ts'

/** `squall call`: prints the result as JSON. */
export async function call(method: string, json: string | undefined, flags: ClientFlags): Promise<void> {
  const params = parseParams(json)
  const client = await openClient(flags, { reconnect: false })
  try {
    console.log(JSON.stringify(await client.request(method, params), null, 2))
  } finally {
    client.close()
  }
}

export function parseParams(json: string | undefined): unknown {
  try {
    return json === undefined ? undefined : JSON.parse(json)
  } catch (error) {
    throw new GatewayError(
      'PARSE_FAILURE',
      `the parameters are not JSON (${messageOf(error)}): quote them, as in '{"callsign":"Worker"}'`,
    )
  }
}
