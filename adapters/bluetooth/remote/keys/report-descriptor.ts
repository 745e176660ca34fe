/** Whether a HID report descriptor has a Report ID item, in which case every report starts with its id. */
export function numbersItsReports(descriptor: Uint8Array): boolean {
  for (let at = 0; at < descriptor.length; ) {
    const prefix = descriptor[at] ?? 0
    if ((prefix & 0xfc) === 0x84) return true
    const isLong = prefix === 0xfe
    at += isLong ? 3 + (descriptor[at + 1] ?? 0) : 1 + ((prefix & 3) === 3 ? 4 : prefix & 3)
  }
  return false
}
