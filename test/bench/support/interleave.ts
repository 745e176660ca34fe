/**
 * Runs each piece of work in turn, `rounds` times after a warm-up, so that all meet the same load on the machine.
 * Every other round runs backwards, so that none always follows the same one. Gives what each returned, by its name.
 */
export async function interleave(works, { rounds = 15, warmUps = 5 } = {}) {
  const entries = Object.entries(works)
  const samples = Object.fromEntries(entries.map(([name]) => [name, []]))
  for (let round = -warmUps; round < rounds; round++) {
    for (const [name, work] of round % 2 === 0 ? entries : entries.toReversed()) {
      const sample = await work()
      if (round >= 0) samples[name].push(sample)
    }
  }
  return samples
}

/** Makes a piece of work, which returns how many operations it did, give the nanoseconds for one. */
export function nanosecondsEach(work) {
  return () => {
    const startMs = performance.now()
    const operations = work()
    return ((performance.now() - startMs) * 1e6) / operations
  }
}

export async function millisecondsOf(work) {
  const startMs = performance.now()
  await work()
  return performance.now() - startMs
}

/** Repeats `step`, which does `operations` at a time, for a while. Gives the operations a second. */
export async function rateOf(step, { durationMs = 300, operations = 1 } = {}) {
  const startMs = performance.now()
  let steps = 0
  for (; performance.now() - startMs < durationMs; steps++) await step()
  return (steps * operations * 1000) / (performance.now() - startMs)
}
