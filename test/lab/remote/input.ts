import { readdirSync, readFileSync } from 'node:fs'
import { openDevice, watch } from '../../../adapters/linux/descriptors.ts'
import { wordBytes } from '../../../adapters/linux/native.ts'
import { Inbox } from '../../support/waiting.ts'

/** The event node with this name. */
export function findInput(name) {
  const nameOf = (node) => readFileSync(`/sys/class/input/${node}/device/name`, 'utf8').trim()
  return readdirSync('/sys/class/input').find((node) => node.startsWith('event') && nameOf(node) === name)
}

/** The key events of an event node as `[key, value]`, until the test ends. */
export function readKeys(t, node) {
  const keys = new Inbox()
  const timeBytes = wordBytes() * 2
  const onData = (data) => {
    for (let at = timeBytes; at < data.length; at += timeBytes + 8) {
      if (data.readUInt16LE(at) === 1) keys.push([data.readUInt16LE(at + 2), data.readInt32LE(at + 4)])
    }
  }
  t.teardown(watch(openDevice(`/dev/input/${node}`, 'read'), { onData }))
  return keys
}
