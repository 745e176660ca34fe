/**
 * Runs each piece of work in turn, `rounds` times after a warm-up, so that all meet the same load on the machine.
 * A piece returns how many operations it did. The samples are nanoseconds for one operation, under the piece's name.
 */
export function interleave(works, { rounds = 15, warmUps = 5 } = {}) {
  const samples = Object.fromEntries(Object.keys(works).map((name) => [name, []]))
  for (let round = -warmUps; round < rounds; round++) {
    for (const [name, work] of Object.entries(works)) {
      const startMs = performance.now()
      const operations = work()
      if (round >= 0) samples[name].push(((performance.now() - startMs) * 1e6) / operations)
    }
  }
  return samples
}
