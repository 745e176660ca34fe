import { mkdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { Bindings } from '../functions/ports/bindings.ts'
import { GatewayError, messageOf } from '../functions/ports/errors.ts'
import type { Log } from '../functions/ports/messages.ts'
import { childStore } from '../storage/children.ts'
import { openClock, type SystemTime } from '../storage/clock.ts'
import { Database } from '../storage/database.ts'
import { lockState } from '../storage/state-lock.ts'
import { loopbackAccess } from './access/loopback.ts'
import { buildInfo } from './build-info.ts'
import type { Settings } from './configuration/settings.ts'
import { EventHub } from './events/hub.ts'
import { Registry } from './lifecycle/registry.ts'
import { SubsystemBoard } from './lifecycle/subsystems.ts'
import { consoleMessages } from './messages/console.ts'
import { TimingBuckets } from './performance/timing-buckets.ts'
import { Launcher } from './processes/launcher.ts'
import type { SocketRoute } from './server/upgrades.ts'
import { SidecarPool } from './sidecars/pool.ts'

/** The parts of one running gateway. `env` is the view of them that functions get. */
export interface Runtime {
  readonly settings: Settings
  readonly env: Bindings
  readonly log: Log
  readonly database: Database
  readonly registry: Registry
  readonly hub: EventHub
  readonly subsystems: SubsystemBoard
  readonly launcher: Launcher
  readonly sidecars: SidecarPool
  /** WebSocket paths that active services have added. */
  readonly socketRoutes: Map<string, SocketRoute>
}

export function machineTime(): SystemTime {
  const startMs = Number(process.hrtime.bigint()) / 1e6 - performance.now()
  return {
    bootId: readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim(),
    uptimeMs: () => startMs + performance.now(),
    wallMs: () => Date.now(),
  }
}

/** Claims the state folder and builds the ports. `defer` is given each thing that must be closed. */
export function openRuntime(settings: Settings, time: SystemTime, defer: (close: () => unknown) => void): Runtime {
  const database = openState(settings.state, defer)
  const messages = consoleMessages
  const log = messages.log('Application')
  // The folder's identity, since it may be reached by more than one path.
  const { dev, ino } = statSync(settings.state, { bigint: true })
  const launcher = new Launcher(childStore(database, time.bootId), `${dev}-${ino}`, log)
  const hub = new EventHub()
  const subsystems = new SubsystemBoard()
  const registry = new Registry(() => runtime)
  const runtime: Runtime = {
    settings,
    log,
    database,
    registry,
    hub,
    subsystems,
    launcher,
    sidecars: new SidecarPool(
      launcher,
      messages,
      settings.mode === 'dev' ? join(settings.state, 'simulator') : undefined,
    ),
    socketRoutes: new Map(),
    env: {
      about: { ...buildInfo(), mode: settings.mode, dialect: settings.dialect },
      access: loopbackAccess(settings.security.loopback),
      clock: openClock(database, time),
      events: hub,
      messages,
      services: registry,
      subsystems,
      timings: new TimingBuckets(),
    },
  }
  return runtime
}

function openState(folder: string, defer: (close: () => unknown) => void): Database {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    defer(lockState(folder))
    const database = new Database(join(folder, 'squall.db'))
    defer(() => database.close())
    return database
  } catch (error) {
    if (error instanceof GatewayError) throw error
    throw new GatewayError('OPENING_FAILED', `the state folder ${folder} cannot be used: ${messageOf(error)}`, {
      cause: error,
    })
  }
}
