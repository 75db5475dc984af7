import fc from 'fast-check';

/** A seed and a number of runs, unless FUZZ_SEED and FUZZ_RUNS ask for a longer hunt. */
export const fuzzing = (numRuns) => ({
  seed: Number(process.env.FUZZ_SEED ?? 3),
  numRuns: Number(process.env.FUZZ_RUNS ?? numRuns),
});

/** Asserts a property. `property` is its arbitraries and then its predicate. */
export function holds(t, name, ...property) {
  t.doesNotThrow(() => fc.assert(fc.property(...property), fuzzing(1000)), name);
}
