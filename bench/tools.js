// Shared by the benchmarks. They borrow the tests' helpers, which want something with a `teardown`.
import { cpus } from 'node:os';

/** Runs `work(scope)`, then all that it passed to `scope.teardown`, last first. */
export async function scoped(work) {
  const cleanups = [];
  try {
    return await work({ teardown: (cleanup) => cleanups.unshift(cleanup) });
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs `measure`, which gives an object of numbers, so many times. Gives the median of each, to three digits. */
export async function medians(rounds, measure) {
  const runs = [];
  while (runs.length < rounds) runs.push(await measure());
  const rounded = (value) => (Math.abs(value) < 100 ? Number(value.toPrecision(3)) : Math.round(value));
  return Object.fromEntries(
    Object.keys(runs[0]).map((key) => [key, rounded(median(runs.map((run) => run[key])))]),
  );
}

/** Prints rows of objects as a Markdown table, under a title and the machine. */
export function report(title, rows) {
  const columns = Object.keys(rows[0]);
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log(`\n${title} (Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model})\n`);
  console.log(
    [columns, columns.map(() => '---'), ...rows.map((row) => columns.map((name) => row[name]))]
      .map(line)
      .join('\n'),
  );
}
