// The third outcome: no check failed, and yet nothing shows that the deployment works.
import { groupOf, type CheckResult, type Group } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import type { Unexamined } from '../types.js';
import { hasEngine, pathOf, plural, SEND_PASSWORD } from './common.js';

/** The groups that say nothing without a proxied page. */
const END_TO_END: Group[] = ['page', 'worker', 'transport', 'rewrite'];

const NAME_THE_PAGE = `Give the URL of the proxy's own page, or name its parts:
  proxyctl doctor <url> --sw /sw.js --wisp /wisp/`;

function triedIn(facts: Facts): string[] {
  const { browsing, pagesRead, page, relays } = facts;
  const read =
    page?.ok &&
    `${pathOf(page.url, facts)} and its scripts were read${pagesRead ? `, and ${plural(pagesRead, 'linked page')}` : ''}.`;
  const stopped = browsing?.visit.stoppedScripts[0];
  return [
    ...(browsing?.visit.tried ?? (read ? [read] : [])),
    ...(browsing?.visit.errors.slice(0, 1).map((error) => `The page threw: ${error}`) ?? []),
    ...(browsing?.visit.alerts.map((text) => `The page said: ${text}`) ?? []),
    ...(stopped ? [`${stopped} was not loaded.`] : []),
    ...Object.values(relays).map(
      ({ kind, url, handshake }) => `${handshake.ok ? 'A' : 'No'} ${kind} relay responded at ${url}.`,
    ),
  ];
}

function obstacleIn(facts: Facts, only: readonly Group[]): [summary: string, fix: string] | undefined {
  const { cutShort, browsing, sessions, site, relays, noBrowser } = facts;
  if (cutShort?.seconds)
    return [
      `the ${cutShort.seconds} s ran out at "${cutShort.step}"`,
      `Give it longer:\n  --timeout ${Math.min(600, Math.max(45, cutShort.seconds * 3))}`,
    ];
  if (cutShort)
    return [
      `the browser ended at "${cutShort.step}" (${cutShort.error})`,
      'Try again, or leave the browser out:\n  --no-browser',
    ];
  if (!site) return undefined;
  const wantsPage = only.some((group) => END_TO_END.includes(group));
  if (wantsPage && facts.browserFailed)
    return [noBrowser!, 'Name another with --browser, or do without:\n  --no-browser'];

  // Rammerhead's API may stand beside another proxy, on a page that was not found.
  const wasLost =
    wantsPage && browsing && browsing.visit.typed === undefined && browsing.visit.tried.length > 1;
  const isRammerhead =
    sessions && !site.ours && !wasLost && (facts.layout?.engine?.name ?? 'rammerhead') === 'rammerhead';
  const cameInSession = sessions?.page?.ok && (site.ours || isRammerhead);
  const came =
    browsing?.visit.results ??
    browsing?.stock?.results ??
    (cameInSession || browsing?.trials?.some(({ results }) => results));
  if (came || facts.relayOnly) return undefined;
  if (isRammerhead && sessions.password === 'missing')
    return ['this Rammerhead wants a password', SEND_PASSWORD];
  if (isRammerhead && (wantsPage || only.includes('sessions')))
    return [
      "this Rammerhead cannot reach the doctor's probe site",
      'Name a destination to try:\n  --site https://example.com',
    ];
  if (!hasEngine(facts) && (wantsPage || !Object.values(relays).some(({ handshake }) => handshake.ok))) {
    // With no browser, a worker and a relay are as much as can be found of an engine under other names.
    const hasParts =
      !browsing && facts.layout?.worker && Object.values(relays).some(({ handshake }) => handshake.ok);
    if (!hasParts) return ['no proxy engine was found', NAME_THE_PAGE];
  }
  if (!browsing || !wantsPage) return undefined;
  return [
    'the doctor found no way to make the site open a URL',
    `${NAME_THE_PAGE}\nIf the site is only slow, raise --timeout.`,
  ];
}

export function whyUnexamined(
  facts: Facts,
  checks: CheckResult[],
  only: readonly Group[],
): Unexamined | undefined {
  // A failure says why the doctor got no further, unless it is only about who else may use the server.
  const isExplained = checks.some(({ id, status }) => status === 'fail' && groupOf(id) !== 'exposure');
  const [summary, fix] = (isExplained && !facts.cutShort ? undefined : obstacleIn(facts, only)) ?? [];
  return summary && fix ? { summary, tried: triedIn(facts), fix } : undefined;
}
