/** For `fc.assert`: seeded and quick, unless the environment asks for a longer or another run. */
export const propertyOptions = {
  seed: Number(process.env.SQUALL_FUZZ_SEED ?? 1),
  numRuns: Number(process.env.SQUALL_FUZZ_RUNS ?? 200),
}
