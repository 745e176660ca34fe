import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { scratch } from '../../support/gateway.ts'
import { builtFile, startGateway } from './servers.ts'

async function triggerOf(t, folder, sidecar) {
  const server = createServer().listen(join(folder, sidecar))
  t.teardown(() => server.close())
  const [socket] = await once(server, 'connection')
  return socket.on('error', () => {})
}

/** A gateway, and the sockets that `trigger.ts` opens from its sidecars. */
export async function startTriggered(t) {
  const folder = scratch(t)
  const [gpio, bluetooth] = [triggerOf(t, folder, 'gpio'), triggerOf(t, folder, 'bluetooth')]
  const env = { NODE_OPTIONS: `--require "${builtFile('support/trigger')}"`, SQUALL_BENCH_TRIGGERS: folder }
  return { gateway: await startGateway(t, { env }), gpio: await gpio, bluetooth: await bluetooth }
}
