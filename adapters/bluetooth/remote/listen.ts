import type { Characteristic } from '../driver.ts'

/** Hands on a characteristic's notifications until the signal aborts. */
export async function listen(characteristic: Characteristic, signal: AbortSignal, listener: (value: Buffer) => void) {
  const unsubscribe = await characteristic.subscribe((value) => {
    if (!signal.aborted) listener(Buffer.from(value))
  })
  if (signal.aborted) unsubscribe()
  else signal.addEventListener('abort', unsubscribe, { once: true })
  signal.throwIfAborted()
}
