import { launch } from '../helpers/browser.js';
import { serveSessions } from '../helpers/sessions.js';
import { compare, runProbes, visitor } from './run.js';
import { ruleSites } from './site.js';
import { runVisits } from './visits.js';

async function runAll(t, browser, server, choice, probes) {
  const sites = await ruleSites(t);
  const visiting = { ...(await visitor(t, browser, server, choice)), sites };
  const results = { ...(await runProbes(visiting, probes)), ...(!probes && (await runVisits(visiting))) };
  if (server) t.strictSame(sites.direct, [], 'no request goes around the proxy');
  else t.ok(sites.direct.length > 0, 'a request that is not proxied is noticed');
  return results;
}

/**
 * Holds each `{ engine, transport }` to what the same browser does with no proxy. `--grep` picks an engine.
 * `own(t)` starts another server, and `own.lacks` names the rules that cannot hold there.
 * `probes` takes the place of the rules that all engines share.
 */
export async function holdToTheBrowser(t, choices, probes) {
  const browser = await launch(t);
  const server = await serveSessions(t);
  const expected = await runAll(t, browser, undefined, undefined, probes);
  if (process.env.RULES) t.comment(JSON.stringify(expected));
  t.strictSame(
    Object.keys(expected).filter((name) => /^"(no result|\w*Error: )/.test(JSON.stringify(expected[name]))),
    [],
    'each has a result with no proxy',
  );
  for (const { own, ...choice } of choices) {
    await t.test([...Object.values(choice), ...(own ? [own.name] : [])].join(' over '), async (t) =>
      compare(
        t,
        choice.engine,
        await runAll(t, browser, (await own?.(t)) ?? server, choice, probes),
        Object.fromEntries(Object.entries(expected).filter(([name]) => !own?.lacks?.includes(name))),
      ),
    );
  }
}
