import { readFileSync } from 'node:fs';
import { coreProbeNames, kindOf, probeNames } from '../../dist/probe/catalog.js';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { inFrame, navigate } from './browser.js';
import { until } from './server.js';

/** Each is `{ probe, engines, transports?, cause }`. With no `transports`, it fails on all of them. */
export const knownFailures = JSON.parse(
  readFileSync(new URL('../known-failures.json', import.meta.url), 'utf8'),
);

export const READ_RESULTS = `(document.getElementById('results') || {}).textContent`;

/** The probes that were asked for, by the list that `runProbes` gave. Any other list must hold them all. */
const asked = new WeakMap();

function namesOf({ only, set }) {
  const names = set === 'core' && !only ? coreProbeNames() : probeNames();
  const picks = (word) => (name) => word === name || word === kindOf(name);
  const words = only?.split(',');
  const unknown = words?.find((word) => !names.some(picks(word)));
  if (unknown !== undefined) throw new Error(`No probe is called ${unknown}.`);
  return names.filter((name) => words?.some((word) => picks(word)(name)) ?? true);
}

/**
 * Runs the probes in the frame that `mountFrame` made, and gives `[{ name, kind, ok, detail }]`.
 * `only` lists names or kinds, `set` may be 'core', and `deadline` is each probe's, in seconds.
 * PROBES=a,b in the environment stands in for `only`.
 */
export async function runProbes(page, { site = PROBE_URL, only = process.env.PROBES, ...rest } = {}) {
  const names = namesOf({ only, ...rest });
  const query = new URLSearchParams({ ...(only && { only }), ...rest });
  const failure = await navigate(page, new URL(query.size ? `run?${query}` : 'run', site).href);
  if (failure) throw new Error(`The probes' page did not open: ${JSON.stringify(failure)}`);
  const read = async () => {
    await new Promise((resolve) => setTimeout(resolve, 100));
    return inFrame(page, READ_RESULTS);
  };
  const results = JSON.parse(await until(read, 'the results of the probes', 300_000));
  asked.set(results, names);
  return results;
}

/** Fails for a probe that is missing, for one that fails and is not in known-failures.json, and for one there that passes. */
export function checkAgainstKnown(t, engine, transport, results) {
  const known = knownFailures
    .filter(
      ({ engines, transports }) => engines.includes(engine) && (transports?.includes(transport) ?? true),
    )
    .map(({ probe }) => probe);
  const failed = results.filter(({ ok }) => !ok);
  const passed = results.filter(({ ok }) => ok).map(({ name }) => name);
  t.strictSame(
    results.map(({ name }) => name).sort(),
    (asked.get(results) ?? probeNames()).toSorted(),
    `every probe has a result, and ${passed.length} of ${results.length} pass`,
  );
  t.strictSame(
    failed.filter(({ name }) => !known.includes(name)).map(({ name, detail }) => `${name}: ${detail}`),
    [],
    'every failure is a known one',
  );
  t.strictSame(
    passed.filter((name) => known.includes(name)),
    [],
    'no known failure has started to pass',
  );
}
