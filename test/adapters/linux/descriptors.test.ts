import { once } from 'node:events'
import { createServer } from 'node:net'
import { constants } from 'node:os'
import { join } from 'node:path'
import t from 'tap'
import { close, ioctl, ioctlRequest, openDevice, watch, write } from '../../../adapters/linux/descriptors.ts'
import { systemError } from '../../../adapters/linux/native.ts'
import { connectUnix } from '../../../adapters/linux/unix-socket.ts'
import { scratch } from '../../support/gateway.ts'
import { Inbox } from '../../support/waiting.ts'

const folder = scratch(t)

t.test('a watched socket delivers its data, then its end', async (t) => {
  const path = join(folder, 'echo')
  const server = createServer((peer) => peer.once('data', (data) => peer.end(data))).listen(path)
  t.teardown(() => server.close())
  await once(server, 'listening')

  const fd = connectUnix(path, { type: 'stream' })
  const arrived = new Inbox()
  const stop = watch(fd, { onData: (data) => arrived.push(String(data)), onEnd: () => arrived.push('end') })
  write(fd, 'hello')
  t.same([await arrived.next(), await arrived.next()], ['hello', 'end'])
  t.doesNotThrow(stop, 'closing again is harmless')
})

t.test('failures carry the code of the system', async (t) => {
  t.throws(() => connectUnix(join(folder, 'missing'), { type: 'datagram' }), { code: 'ENOENT' })
  t.throws(() => connectUnix('x'.repeat(108), { type: 'datagram' }), { code: 'ENAMETOOLONG' })
  const fd = openDevice('/dev/null')
  t.throws(() => ioctl(fd, ioctlRequest('read', 0xb4, 1, 68), Buffer.alloc(68)), { code: 'ENOTTY', syscall: 'ioctl' })
  close(fd)
})

t.test('requests are numbered as in the kernel headers', async (t) => {
  t.equal(ioctlRequest('both', 0xb4, 7, 592), 0xc250b407)
  t.equal(ioctlRequest('write', 0x55, 3, 92), 0x405c5503)
  t.equal(ioctlRequest('none', 0x55, 1), 0x5501)
})

t.test('an error number that libuv does not know still has its name', async (t) => {
  t.equal(systemError(constants.errno.EINPROGRESS, 'connect').code, 'EINPROGRESS')
})
