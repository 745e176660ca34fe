import { readFileSync } from 'node:fs'
import { until } from './waiting.ts'

/** The process id of a gateway's GPIO sidecar, if it has one. */
export function gpioSidecar(gateway) {
  const children = readFileSync(`/proc/${gateway.pid}/task/${gateway.pid}/children`, 'utf8').match(/\d+/g) ?? []
  return children.map(Number).find((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('sidecars/gpio')
    } catch {
      return false
    }
  })
}

/** Kills the sidecar, and resolves once its successor holds the lines. */
export async function killGpioSidecar(gateway) {
  const pid = gpioSidecar(gateway)
  process.kill(pid, 'SIGKILL')
  await until(() => (gpioSidecar(gateway) ?? pid) !== pid)
  await gateway.call('IOConnector.1.pins')
}
