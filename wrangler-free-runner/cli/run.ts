import { type Flags, loadSettings } from '../configuration/settings.ts'
import { type Gateway, startGateway } from '../gateway.ts'

/** `squall dev` and `squall serve`: runs a gateway until it is told to stop. */
export async function run(flags: Flags): Promise<void> {
  // A closed terminal or log pipe must not take the gateway with it.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})
  const told = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve))

  let gateway: Gateway | undefined
  process.on('SIGHUP', () => gateway?.runtime.reloads.notify())

  gateway = await startGateway(loadSettings(flags))
  console.log(`squall${flags.mode === 'dev' ? ' dev (radios and pins are simulated)' : ''} listening on ${gateway.url}`)
  await told
  await gateway.stop()
  process.exit(0)
}
