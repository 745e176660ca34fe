import { rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { scratch } from '../../support/gateway.ts'
import { killSidecar } from '../../support/sidecars.ts'
import { placeDevice, startBluetooth } from '../../support/simulated-bluetooth.ts'
import { patienceMs } from '../../support/waiting.ts'
import { servicesContract } from './services.ts'

const patient = { adapters: ['hci0'], connecttimeout: patienceMs / 1000, pairingtimeout: patienceMs / 1000 }
const folder = scratch(t)
const start = (changes) => startBluetooth(t, { ...patient, ...changes }, {}, { folder })

const stage = {
  gateway: await start(),
  hasClassicPasskeys: true,
  shortSeconds: 0.5,
  place: async (t, spec) => ({
    ...(await placeDevice(t, stage, spec)),
    loseKeys: () => rmSync(join(stage.gateway.state, 'simulator/bluetooth')),
  }),
  block: (blocked) => stage.gateway.call('Simulator.1.setadapter', { state: blocked ? 'blocked' : 'present' }),
  // The simulated stack lives in the sidecar.
  restartStack: (signal) => killSidecar(stage.gateway, 'bluetooth', signal),
  async restartGateway(changes, meanwhile) {
    await stage.gateway.stop()
    await meanwhile?.()
    stage.gateway = await start(changes)
  },
}

await stage.gateway.call('Simulator.1.removedevice', { address: '02:00:00:00:B1:01' })
servicesContract(t, stage)
