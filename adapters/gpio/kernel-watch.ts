import { constants } from 'node:fs'
import { close, ioctl, openDevice, watch } from '../linux/descriptors.ts'
import { systemCall } from '../linux/native.ts'
import { encodeLineQuery, ioctls } from './uapi.ts'

const inotifyInit = systemCall<[flags: number]>('int inotify_init1(int)')
const inotifyAdd = systemCall<[fd: number, path: string, mask: number]>(
  'int inotify_add_watch(int, const char *, uint32_t)',
)
const attributesChanged = 0x4
const created = 0x100
const deleted = 0x200

/** Tells of devices that come, go or get new permissions. `fs.watch` would also wake at each write to /dev/null. */
export function watchDevices(onChange: () => void): () => void {
  const fd = inotifyInit(constants.O_NONBLOCK)
  return watchOnceSetUp(fd, () => inotifyAdd(fd, '/dev', attributesChanged | created | deleted), onChange)
}

/** Tells when someone claims, changes or frees a line, and when its chip goes. */
export function watchLine(chipPath: string, line: number, onChange: () => void): () => void {
  const fd = openDevice(chipPath)
  return watchOnceSetUp(fd, () => ioctl(fd, ioctls.GPIO_V2_GET_LINEINFO_WATCH_IOCTL, encodeLineQuery(line)), onChange)
}

function watchOnceSetUp(fd: number, setUp: () => void, onChange: () => void): () => void {
  try {
    setUp()
    return watch(fd, { onData: onChange, onEnd: onChange })
  } catch (error) {
    close(fd)
    throw error
  }
}
