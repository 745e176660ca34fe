import { chmodSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { watchPath } from '../../../adapters/wifi/real/path-watch.ts'
import { SocketDriver } from '../../../adapters/wifi/real/socket-driver.ts'
import { listenForDatagrams } from '../../support/datagrams.ts'
import { scratch } from '../../support/gateway.ts'
import { Inbox } from '../../support/waiting.ts'

/** Every machine has `lo`, and nothing here does more than ask whether it exists. */
function connectWith(t, setup) {
  const driver = new SocketDriver({ interface: 'lo', connector: scratch(t), ...setup }, { write() {} })
  t.teardown(driver.watch(() => {}))
  return driver.connect({ onMessage() {}, onGone() {} })
}

t.test('a daemon that is missing or does not start is explained', async (t) => {
  const folder = scratch(t, { broken: '#!/bin/sh\necho "cannot use $3" >&2\nexit 1\n' })
  chmodSync(join(folder, 'broken'), 0o755)
  for (const [setup, message] of [
    [{}, /not running at .*: start it/],
    [{ interface: 'squall-none', application: join(folder, 'broken') }, /no interface squall-none/],
    [{ application: join(folder, 'absent') }, /did not start: install it/],
    [{ application: join(folder, 'broken') }, /did not start: cannot use lo/],
  ]) {
    await t.rejects(connectWith(t, setup), { error: 'UNAVAILABLE', message })
  }
})

t.test('a closed connection leaves no descriptor open', async (t) => {
  const connector = scratch(t)
  listenForDatagrams(t, join(connector, 'lo'))
  const driver = new SocketDriver({ interface: 'lo', connector }, { write() {} })
  const before = readdirSync('/proc/self/fd').length
  const connection = await driver.connect({ onMessage() {}, onGone() {} })
  connection.close()
  t.equal(readdirSync('/proc/self/fd').length, before)
})

t.test('a socket is noticed in folders that come, go and come again', async (t) => {
  const top = join(scratch(t), 'run')
  const socket = join(top, 'sockets', 'wlan0')
  const seen = new Inbox()
  t.teardown(watchPath(socket, () => seen.push(existsSync(socket))))
  for (let lives = 0; lives < 2; lives++) {
    mkdirSync(join(top, 'sockets'), { recursive: true })
    await seen.next()
    writeFileSync(socket, '')
    t.equal(await seen.next((exists) => exists), true)
    rmSync(top, { recursive: true })
    t.equal(await seen.next((exists) => !exists), false)
  }
})
