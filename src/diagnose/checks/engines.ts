// What came of each engine that a deployment has, beside the one that its page chose.
import { fail, pass, skip, type CheckResult, type Verdict } from '../../protocol/checks.js';
import type { EngineName } from '../../protocol/names.js';
import { judgeEngine, probeFaults, REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import type { Trial } from '../../protocol/trials.js';
import type { Facts } from '../facts.js';
import type { Engine } from '../gather/layout.js';
import type { EngineResult } from '../types.js';
import { defaultEngine, pathOf, provedWorking, withoutBrowser } from './common.js';

/** The trial of an engine that came furthest. */
export function bestTrial(trials: Trial[] | undefined, engine: EngineName | undefined): Trial | undefined {
  const own = trials?.filter((trial) => trial.engine === engine);
  return own?.find(({ results }) => results) ?? own?.[0];
}

/** An engine of a third-party site that the page did not choose. */
export function judgeSpare({ name, prefix, config, worker }: Engine, facts: Facts): Verdict {
  const { browsing } = facts;
  if (!browsing) return withoutBrowser(facts);
  const label = prefix ? `${name} at ${pathOf(prefix, facts)}` : name;
  const opening = browsing.stock?.others[prefix ?? ''];
  if (!opening)
    return skip(
      config && worker
        ? `${label} could not be given a URL`
        : `the page does not set ${label} up until a visitor chooses it`,
    );
  const { navigation, results } = opening;
  const faults = results && probeFaults(results, REWRITTEN_PARTS);
  if (faults?.length === 0) return pass(`${label} proxied a page`);
  return fail(
    `${label} gives no working page`,
    'Serve its files from one release, and let a worker whose scope covers the prefix hand it the requests there.',
    navigation?.byServer &&
      `The worker let the URL through to the server, which responded ${navigation.status}.`,
    navigation?.error,
    ...(faults ?? []),
  );
}

export function engineResults(facts: Facts, checks: CheckResult[]): EngineResult[] {
  const { site, layout, browsing, sessions } = facts;
  const failure = checks.find(({ id, status }) => status === 'fail' && !id.startsWith('exposure.'));
  const untried = failure
    ? fail(`see ${failure.id}`, '')
    : browsing
      ? skip('no page came through it')
      : withoutBrowser(facts);
  const result = (
    { name, prefix, worker }: Pick<EngineResult, 'name' | 'prefix' | 'worker'>,
    { status, summary }: Verdict,
  ): EngineResult => ({ name, prefix, worker, status, summary });

  if (layout?.framed) {
    const [first, { engines }] = [defaultEngine(facts)!, site!.ours!.manifest];
    return [first, ...engines.filter((name) => name !== first)].map((name) => {
      const trial = bestTrial(browsing?.trials, name);
      return result(
        { name },
        trial
          ? judgeEngine(trial, REWRITTEN_PARTS)
          : name === first && provedWorking(facts)
            ? pass('it proxied a page')
            : untried,
      );
    });
  }
  // The doctor may have responded in place of a relay that gets nowhere.
  const works = provedWorking(facts) && !/^(wisp|bare)\.(dns|roundtrip)/.test(failure?.id ?? '');
  const results = (layout?.engines ?? []).map((engine, at) =>
    result(engine, at > 0 ? judgeSpare(engine, facts) : works ? pass('it proxied a page') : untried),
  );
  if (sessions && !site?.ours && !results.some(({ name }) => name === 'rammerhead')) {
    const fault = checks.find(
      ({ id, status }) => id.startsWith('sessions.') && (status === 'fail' || status === 'warn'),
    );
    const worked = sessions.page?.ok && sessions.page.rewritten;
    const verdict = worked
      ? pass('a page opened in a session')
      : fault
        ? fail(`see ${fault.id}`, '')
        : skip('no page came through it');
    results.push(result({ name: 'rammerhead', prefix: sessions.root }, verdict));
  }
  return results;
}
