import {
  chmodSync,
  closeSync,
  existsSync,
  fchownSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { dirname } from 'node:path'

const sticky = 0o1000

/** Makes the folder if need be, and shuts out everyone but its owner. A shared one, such as /tmp, is left as it is. */
export function makePrivateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  if (!(statSync(folder).mode & sticky)) keepPrivate(folder)
}

/** Takes away the rights of group and others, where the path exists and may be changed. */
export function keepPrivate(path: string): void {
  try {
    const { mode } = statSync(path)
    if (mode & 0o077) chmodSync(path, mode & 0o7700)
  } catch {
    // A read-only state must still be served.
  }
}

/** Makes an empty file for the owner of its folder, so that root's commands leave nothing that the gateway cannot open. */
function createPrivate(file: string): void {
  const descriptor = openSync(file, 'wx', 0o600)
  try {
    const { uid, gid, mode } = statSync(dirname(file))
    if (process.getuid?.() === 0 && uid !== 0 && !(mode & sticky)) fchownSync(descriptor, uid, gid)
  } catch {
    // In a user namespace the folder's owner may have no id.
  } finally {
    closeSync(descriptor)
  }
}

/** Sees that a file exists and is private, without opening one that is there: that would drop SQLite's locks on it. */
export function ensurePrivate(file: string): void {
  try {
    createPrivate(file)
  } catch (error) {
    if (!existsSync(file)) throw error
    keepPrivate(file)
  }
}

export const draftPattern = /\.draft-\d+$/

/** Has `fill` write a private draft, and puts that in place of `file`. A power cut leaves the old file or the new. */
export function replaceFile(file: string, fill: (draft: string) => void): void {
  const draft = `${file}.draft-${process.pid}`
  try {
    rmSync(draft, { force: true })
    createPrivate(draft)
    fill(draft)
    sync(draft)
    renameSync(draft, file)
  } catch (error) {
    rmSync(draft, { force: true })
    throw error
  }
  sync(dirname(file))
}

export function writePrivate(file: string, text: string): void {
  replaceFile(file, (draft) => writeFileSync(draft, text))
}

export function sync(path: string): void {
  const descriptor = openSync(path, 'r')
  try {
    fsyncSync(descriptor)
  } finally {
    closeSync(descriptor)
  }
}
