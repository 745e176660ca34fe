import { killSidecar, sidecarPid } from './sidecars.ts'

export const gpioSidecar = (gateway) => sidecarPid(gateway, 'gpio')

/** Kills the sidecar, and resolves once its successor holds the lines. */
export async function killGpioSidecar(gateway) {
  await killSidecar(gateway, 'gpio')
  await gateway.call('IOConnector.1.pins')
}
