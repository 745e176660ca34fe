import { distance } from 'fastest-levenshtein'

const longestName = 100

/** The name that was probably meant, if one is near enough. */
export function likelyName(written: string, names: readonly string[]): string | undefined {
  if (written.length > longestName) return undefined
  const plain = (name: string) => name.toLowerCase().replace(/[\s_-]/g, '')
  const [nearest] = names
    .map((name) => ({ name, steps: distance(plain(written), plain(name)) }))
    .sort((a, b) => a.steps - b.steps)
  // Two steps, since swapped letters count twice.
  return nearest && nearest.steps <= (written.length < 4 ? 1 : Math.max(2, written.length / 4))
    ? nearest.name
    : undefined
}

/** The end of a complaint about an unknown name. Empty if no name is near. */
export function didYouMean(written: string, names: readonly string[]): string {
  const likely = likelyName(written, names)
  return likely ? `: did you mean "${likely}"?` : ''
}
