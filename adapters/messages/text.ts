/** In UTF-16 units, without the mark of a cut. */
export const longestLine = 4096

/** Controls but the tab, line and paragraph separators, and what reorders text on a screen. */
const unsafe = /[^\P{Cc}\t]|[\u2028-\u202e\u2066-\u2069]/gu
// biome-ignore lint/suspicious/noControlCharactersInRegex: it looks for them
const beyondPlainAscii = /[^\x09\x20-\x7e]/

function spellOut(character: string): string {
  if (character === '\n') return '\\n'
  if (character === '\r') return '\\r'
  const hex = character.charCodeAt(0).toString(16)
  return hex.length > 2 ? `\\u${hex}` : `\\x${hex.padStart(2, '0')}`
}

/** Any text as one line that is safe to print: controls are spelled out, and what is too long is cut, visibly. */
export function safeLine(text: string, longest = longestLine): string {
  if (text.length <= longest && !beyondPlainAscii.test(text)) return text
  const safe = text
    .slice(0, longest + 3)
    .replace(/\r?\n$/, '')
    .replace(unsafe, spellOut)
  return safe.length <= longest ? safe : `${safe.slice(0, longest).replace(/[\ud800-\udbff]$/, '')} [cut]`
}

/** A name for between the brackets of a prefix, which it must not close. */
export function safeName(name: string, longest: number): string {
  return safeLine(name, longest).replaceAll('[', '(').replaceAll(']', ')')
}
