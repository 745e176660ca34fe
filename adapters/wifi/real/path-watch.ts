import { existsSync, type FSWatcher, watch } from 'node:fs'
import { dirname, relative, sep } from 'node:path'

/** For when the kernel has no watches left. */
const fallbackMs = 5000

/**
 * Calls back when something happens to `path`, whose folders need not exist: the daemon removes its own on exit.
 * Returns the function that ends the watch.
 */
export function watchPath(path: string, onChange: () => void): () => void {
  const watchers: FSWatcher[] = []
  let timer: NodeJS.Timeout | undefined
  const stop = () => {
    clearTimeout(timer)
    for (const watcher of watchers.splice(0)) watcher.close()
  }
  const changed = () => {
    arm()
    onChange()
  }
  const watchFolder = (folder: string) => {
    const [next] = relative(folder, path).split(sep)
    return watch(folder, (_, name) => name === next && changed()).on('error', changed)
  }
  const arm = () => {
    stop()
    // From the top down, so that a folder made meanwhile is either seen here or reported by its parent.
    try {
      for (const folder of foldersAbove(path)) if (existsSync(folder)) watchers.push(watchFolder(folder))
    } catch {
      timer = setTimeout(changed, fallbackMs)
    }
  }
  arm()
  return stop
}

function foldersAbove(path: string): string[] {
  const parent = dirname(path)
  return parent === path ? [] : [...foldersAbove(parent), parent]
}
