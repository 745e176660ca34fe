type Area = 'localStorage' | 'sessionStorage'

/** A browser may refuse storage altogether. The console then works, and forgets. */
export function stored(area: Area, key: string) {
  return {
    read(): string | undefined {
      try {
        return window[area].getItem(key) ?? undefined
      } catch {
        return undefined
      }
    },
    write(value: string | undefined): void {
      try {
        if (value === undefined) window[area].removeItem(key)
        else window[area].setItem(key, value)
      } catch {}
    },
  }
}
