import { endianness } from 'node:os'
import { close, ioctl, ioctlRequest, openDevice, write } from './descriptors.ts'
import { wordBytes } from './native.ts'

const uinput = 0x55
const setupBytes = 92
const [synchronisation, keyEvent] = [0, 1]
const bluetoothBus = 5

/**
 * `struct input_event` with its time left to the kernel. The time is two `long`s on every CPU, even where `time_t`
 * is wider, so the structure has 16 bytes on 32-bit ARM and 24 on a 64-bit CPU.
 */
export function inputEvent(type: number, code: number, value: number, longBytes: number): Buffer {
  const event = Buffer.alloc(longBytes * 2 + 8)
  event[`writeUInt16${endianness()}`](type, longBytes * 2)
  event[`writeUInt16${endianness()}`](code, longBytes * 2 + 2)
  event[`writeInt32${endianness()}`](value, longBytes * 2 + 4)
  return event
}

/** A keyboard of the kernel's. When it closes, or its process dies, the kernel releases the keys that are down. */
export class VirtualKeyboard {
  readonly #fd = openDevice('/dev/uinput', 'write')

  constructor(name: string, keys: Iterable<number>) {
    // `struct uinput_setup`: four u16 of identity, 80 bytes of name, and a u32.
    const setup = Buffer.alloc(setupBytes)
    setup[`writeUInt16${endianness()}`](bluetoothBus, 0)
    setup.write(name, 8, 79)
    try {
      ioctl(this.#fd, ioctlRequest('write', uinput, 100, 4), keyEvent)
      for (const key of keys) ioctl(this.#fd, ioctlRequest('write', uinput, 101, 4), key)
      ioctl(this.#fd, ioctlRequest('write', uinput, 3, setupBytes), setup)
      ioctl(this.#fd, ioctlRequest('none', uinput, 1))
    } catch (error) {
      this.close()
      throw error
    }
  }

  send(key: number, pressed: boolean): void {
    const long = wordBytes()
    write(
      this.#fd,
      Buffer.concat([inputEvent(keyEvent, key, Number(pressed), long), inputEvent(synchronisation, 0, 0, long)]),
    )
  }

  close(): void {
    close(this.#fd)
  }
}
