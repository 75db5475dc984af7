import { readFileSync } from 'node:fs';
import { coldPage, inFrame, mountFrame, navigate } from '../helpers/browser.js';
import { EDGE_PROBES } from './edge-probes.js';
import { LIBRARY_PROBES } from './library-probes.js';
import { PROBES } from './probes.js';

/** Each is `{ rule, engines, cause }`: what an engine cannot do by its nature. */
const KNOWN = JSON.parse(readFileSync(new URL('known.json', import.meta.url), 'utf8'));

/** RULES=cors in the environment runs only those whose names match. RULES_MS is the time that each may take. */
export const isWanted = (name) => new RegExp(process.env.RULES ?? '').test(name);

/** A way to browse with no proxy, or through an engine: `{ page, go(url), run(js) }`. */
export async function visitor(t, browser, server, options) {
  const page = await coldPage(t, browser);
  page.setDefaultTimeout(15_000);
  if (!server) return { page, go: (url) => page.goto(url).then(() => null), run: (js) => page.evaluate(js) };
  await mountFrame(page, server.url, options);
  return { page, go: (url) => navigate(page, url), run: (js) => inFrame(page, js) };
}

/** Ports differ between runs, so origins are given by their letters. */
export function withLetters(value, sites) {
  let json = JSON.stringify(value ?? null);
  for (const letter of 'abc') json = json.replaceAll(sites[letter], letter.toUpperCase());
  return JSON.parse(json.replace(/\/r\/(\w+)\?[^"\\]*/g, '/r/$1'));
}

export async function runProbes(
  { go, run, sites },
  probes = { ...PROBES, ...EDGE_PROBES, ...LIBRARY_PROBES },
) {
  const results = {};
  await go(`${sites.a}/start?q=1`);
  for (const [name, probe] of Object.entries(probes).filter(([name]) => isWanted(name))) {
    const outcome = `Promise.race([(async () => (${probe})())(), pause(${process.env.RULES_MS ?? 8000}).then(() => 'no result')])`;
    const result = await run(
      `${outcome}.catch(String).then((value) => (document.body.replaceChildren(), JSON.stringify(value)))`,
    );
    results[name] = withLetters(JSON.parse(result ?? 'null'), sites);
  }
  return results;
}

export function compare(t, engine, results, expected) {
  for (const [name, right] of Object.entries(expected)) {
    const known = KNOWN.find(({ rule, engines }) => rule === name && engines.includes(engine));
    if (known) t.strictNotSame(results[name], right, `${name} is still known to differ`);
    else t.equal(JSON.stringify(results[name]), JSON.stringify(right), name);
  }
}
