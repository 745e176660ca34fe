import { copyFileSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import { only, slot } from './lean.ts'

const slots = ['A', 'B', 'C', 'D']

/** For a gateway that does nothing but store. */
export const storingOnly = { plugins: [...only(), ...slots.map(slot)] }

/** From a few bytes to several pages, and a function of the count, so that a torn write shows. */
function paddingFor(count) {
  return `${count} `.repeat((count * 7919) % 3000)
}

/** Stores rising counts in each slot, one after the other, until the connection ends. */
export function keepWriting(client, counts, onAcknowledged) {
  const write = async (name) => {
    for (let count = counts[name] + 1; ; count++) {
      client.socket.send(
        JSON.stringify({ id: name, method: `configuration@${name}`, params: { count, padding: paddingFor(count) } }),
      )
      const reply = await new Promise((resolve) => waiting.set(name, resolve))
      if (!reply) return
      if (reply.error) throw new Error(JSON.stringify(reply.error))
      onAcknowledged(name, count)
    }
  }
  const waiting = new Map()
  client.socket.on('message', (data) => {
    const reply = JSON.parse(data)
    waiting.get(reply.id)(reply)
  })
  client.socket.once('close', () => setImmediate(() => [...waiting.values()].map((resolve) => resolve())))
  return Promise.all(slots.map(write))
}

/** Each slot's count, or NaN for one whose content does not match it. */
export async function readCounts(client) {
  const read = async (name) => {
    const { count = 0, padding = '' } = await client.call(`configuration@${name}`)
    return [name, padding === paddingFor(count) ? count : Number.NaN]
  }
  return Object.fromEntries(await Promise.all(slots.map(read)))
}

/** A slot must hold its last acknowledged write, or the one that was under way. */
export function lostSlots(acknowledged, found) {
  return slots.filter((name) => ![0, 1].includes(found[name] - acknowledged[name]))
}

/** SQLite's verdict on a copy, so that the gateway still finds the files as the crash left them. */
export function checkIntegrity(state, scratchFolder) {
  const copy = join(scratchFolder, 'copy.db')
  for (const suffix of ['', '-wal']) {
    if (existsSync(join(state, `squall.db${suffix}`))) copyFileSync(join(state, `squall.db${suffix}`), copy + suffix)
  }
  const database = new Sqlite(copy, { fileMustExist: true })
  const verdict = database.pragma('integrity_check', { simple: true })
  database.close()
  return verdict
}
