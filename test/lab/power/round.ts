// One life of a guest: says what the disk holds, then writes until the power goes.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { scratch, startSquall } from '../../support/gateway.ts'
import { checkIntegrity, keepWriting, readCounts, storingOnly } from '../../support/writers.ts'

const folder = '/run/disk'
const unsynced = `${folder}/unsynced`
const forever = { teardown() {} }
const say = (news) => console.log(JSON.stringify(news))

mkdirSync(folder)
execFileSync('modprobe', ['-a', 'virtio_blk', 'ext4'])
execFileSync('mount', ['-t', 'ext4', '/dev/vda', folder])
const integrity = existsSync(`${folder}/state`) ? checkIntegrity(`${folder}/state`, scratch(forever)) : 'ok'
const keptUnsynced = existsSync(unsynced) && readFileSync(unsynced, 'utf8') === 'kept'

const gateway = await startSquall(forever, { mode: 'serve', folder, config: storingOnly })
const client = await gateway.connect()
const counts = await readCounts(client)
const { storage } = await (await fetch(`${gateway.url}/health`)).json()
writeFileSync(unsynced, 'kept')
say({ found: { counts, integrity, storage, keptUnsynced } })
await keepWriting(client, counts, (name, count) => say({ name, count }))
