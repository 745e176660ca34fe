import { readdirSync, readFileSync, watch as watchFolder } from 'node:fs'
import { join } from 'node:path'
import { codeOf, messageOf } from '../../../../functions/ports/errors.ts'
import type { Log } from '../../../../functions/ports/messages.ts'
import { close, ioctl, ioctlRequest, openDevice, watch } from '../../../linux/descriptors.ts'

export interface HidrawSetup {
  address: string
  /** Keeps the kernel's own input device for the remote from sending each key a second time. */
  exclusive: boolean
  log: Log
  signal: AbortSignal
  onReport(reportId: number, report: Uint8Array): void
}

/** Whether a HID report descriptor has a Report ID item, in which case every report starts with its id. */
export function numbersItsReports(descriptor: Uint8Array): boolean {
  for (let at = 0; at < descriptor.length; ) {
    const prefix = descriptor[at] ?? 0
    if ((prefix & 0xfc) === 0x84) return true
    const isLong = prefix === 0xfe
    at += isLong ? 3 + (descriptor[at + 1] ?? 0) : 1 + ((prefix & 3) === 3 ? 4 : prefix & 3)
  }
  return false
}

/**
 * BlueZ's `hog` plugin hides a device's HID service and hands its reports to the kernel. This reads them back from
 * there until the signal aborts. The kernel's device appears a moment after the connection, or is left from the last.
 */
export function followHidraw(setup: HidrawSetup): void {
  const opened = new Map<string, () => void>()
  let complained = false
  const look = () => {
    for (const node of list('/sys/class/hidraw').filter((each) => !opened.has(each))) {
      try {
        const release = openIfOurs(node, setup, () => opened.delete(node))
        if (release) opened.set(node, release)
      } catch (error) {
        // A node that is not there yet, or any more, will change /dev again.
        if (codeOf(error) === 'ENOENT' || complained) continue
        complained = true
        setup.log.write('Error', `The keys of ${setup.address} cannot be read from /dev/${node}: ${messageOf(error)}`)
      }
    }
  }
  const watcher = watchFolder('/dev', { signal: setup.signal }, (_, name) => name?.startsWith('hidraw') && look())
  watcher.on('error', () => {})
  setup.signal.addEventListener('abort', () => {
    for (const release of opened.values()) release()
  })
  look()
}

function openIfOurs(node: string, setup: HidrawSetup, onEnd: () => void): (() => void) | undefined {
  const folder = join('/sys/class/hidraw', node, 'device')
  if (!readFileSync(join(folder, 'uevent'), 'utf8').toUpperCase().includes(`\nHID_UNIQ=${setup.address}\n`)) return
  const numbered = numbersItsReports(readFileSync(join(folder, 'report_descriptor')))
  const fd = openDevice(join('/dev', node), 'read')
  const grabbed = setup.exclusive ? grabInputDevices(folder, setup.log) : []
  const ungrab = () => grabbed.splice(0).forEach(close)
  const stop = watch(fd, {
    onData: (report) => (numbered ? setup.onReport(report[0] ?? 0, report.subarray(1)) : setup.onReport(0, report)),
    onEnd() {
      ungrab()
      onEnd()
    },
  })
  setup.log.trace('Information', () => `The keys of ${setup.address} are read from /dev/${node}`)
  return () => {
    stop()
    ungrab()
  }
}

function grabInputDevices(folder: string, log: Log): number[] {
  const nodes = list(join(folder, 'input')).flatMap((input) => list(join(folder, 'input', input)))
  return nodes
    .filter((node) => node.startsWith('event'))
    .flatMap((node) => {
      let fd: number | undefined
      try {
        fd = openDevice(join('/dev/input', node), 'read')
        ioctl(fd, ioctlRequest('write', 0x45, 0x90, 4), 1)
        return [fd]
      } catch (error) {
        if (fd !== undefined) close(fd)
        log.write('Error', `Keys may come twice, since /dev/input/${node} cannot be grabbed: ${messageOf(error)}`)
        return []
      }
    })
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch {
    return []
  }
}
