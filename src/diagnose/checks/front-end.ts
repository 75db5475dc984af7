// The checks of `page` that are about what the page's own script does.
import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import { hostOf } from '../../client/urls.js';
import type { Facts } from '../facts.js';
import { relayDials } from '../../driver/visit.js';
import {
  browsed,
  defaultEngine,
  crashOf,
  deployed,
  hasEngine,
  isAboutTransport,
  NOT_REACHED,
} from './common.js';
import { PAGE, pathOf, provedWorking, quote, RELAYS, SERVER, WORKER } from './common.js';

function judgeVisit(facts: Facts & Required<Pick<Facts, 'browsing'>>): Verdict {
  const { visit, stock } = facts.browsing;
  const { landing, stray, typed } = visit;
  const dials = relayDials(visit);
  if (visit.results) return pass("a URL typed into the page's box opens through the proxy");
  if (typed === undefined) return skip('the page has no URL box');
  if (facts.sessions && !facts.site?.ours && (facts.layout?.engine?.name ?? 'rammerhead') === 'rammerhead')
    return skip('doctor could not get the page to open a URL');
  const decoded =
    landing && !landing.byServer && URL.canParse(stock?.decoded ?? '') ? stock?.decoded : undefined;
  const asked = dials.flatMap(({ destinations }) => destinations);
  const wentElsewhere = landing && asked.length > 0 && !asked.includes(hostOf(typed));
  if (decoded ? decoded !== typed : wentElsewhere)
    return warn(
      "the page changed doctor's URL before it opened it",
      'Let a URL that starts with http:// through as it is.',
      `It opened ${decoded ?? asked[0]}`,
    );
  if (landing?.byServer && stock?.results)
    return skip('its first navigation came too early; see worker.ready');
  if (landing?.error && stock?.results) return skip('its first request failed; see transport');
  // The box may be for something else, so only a page that went to work on the URL can be said to fail.
  if (!facts.layout?.framed && !(visit.responded && hasEngine(facts))) {
    const summary = 'no box that doctor tried opened a URL';
    return stock?.results
      ? warn(summary, 'The engine works. Try the page yourself.', ...visit.tried)
      : skip(summary);
  }
  const where = (landing ?? stray)?.url;
  const fix = facts.layout?.framed
    ? "Make the page's script open the URL:\n  await frame.navigate_to(url);\nTo compare with a page that does:\n  proxyctl create fresh --template minimal"
    : `Make the page open the URL under the prefix, in an iframe:\n  iframe.src = ${facts.layout?.engine?.name === 'scramjet' ? 'scramjet.encodeUrl(url)' : '__uv$config.prefix + __uv$config.encodeUrl(url)'};`;
  return fail(
    "a URL typed into the page's box does not open",
    fix,
    where ? `The page went to ${where}` : 'The page did not navigate.',
    landing?.error,
    dials[0]?.trouble && `${dials[0].url}: ${dials[0].trouble.message}`,
    ...visit.alerts.map((text) => `It said: ${text}`),
    ...visit.errors.slice(0, 2),
  );
}

export const frontEndChecks: Check<Facts>[] = [
  {
    id: 'page.engine',
    proves: 'The page loads an engine that doctor knows.',
    needs: [...SERVER, 'page.secure', 'page.policy', 'assets.present', 'assets.types', 'assets.content'],
    judge: deployed((facts) => {
      const { site, layout, browsing, sessions } = facts;
      if (site.ours)
        return pass(
          `proxyctl ${site.ours.manifest.version}, with ${layout.engine ? `a page of its own for ${layout.engine.name}` : defaultEngine(facts)}`,
        );
      const names = new Set([...layout.engines.map(({ name }) => name), ...(sessions ? ['rammerhead'] : [])]);
      names.delete('unknown');
      if (names.size > 0)
        return pass(`the engine${names.size > 1 ? 's are' : ' is'} ${[...names].join(', ')}`);
      if (!hasEngine(facts) && (browsing || !layout.worker)) return skip('none was found');
      return warn(
        'the engine is not one that doctor knows, so only the checks that still apply were made',
        'If the page has Ultraviolet or Scramjet under other names, help with --sw, --wisp and --bare.',
      );
    }),
  },
  {
    id: 'page.scripts',
    proves: "The page's own script does not stop on an error before it opens a URL.",
    needs: [...PAGE, 'worker.script', 'worker.scope', 'worker.storage'],
    judge: browsed((facts) => {
      const { visit } = facts.browsing;
      const crash = crashOf(facts);
      // The page is not to blame for a rejection that it only passes on.
      const passedOn = [...visit.registrations, ...visit.sharedWorkers, ...visit.transports].some(
        ({ state }) => state === 'failed',
      );
      if (crash && (passedOn || isAboutTransport(crash)))
        return skip('it stopped where the worker or the transport failed');
      if (!crash) return visit.error ? NOT_REACHED : pass("the page's script runs");
      const unparsed = facts.assets.find(({ fetched }) => fetched.ok && fetched.content.damage === crash);
      const missing = /^([\w$]+) is not defined/.exec(crash)?.[1];
      const tag =
        missing &&
        {
          Ultraviolet: '/uv/uv.bundle.js',
          __uv$config: '/uv/uv.config.js',
          $scramjetLoadController: '/scram/scramjet.all.js',
        }[missing];
      const fix =
        typeof tag === 'string'
          ? `Load this before the script that uses it:\n  <script src=${quote(tag)}></script>`
          : unparsed
            ? `Fix ${pathOf(unparsed.url, facts)}, which does not parse. To see the line:\n  node --check <file>`
            : "Open the page with the browser's console, which shows the line.";
      return soften(
        fail(
          "the page's script stopped on an error",
          fix,
          ...visit.errors.slice(0, 3),
          visit.firstErrorAt &&
            `The first is at ${pathOf(visit.firstErrorAt.url, facts)}, line ${visit.firstErrorAt.line}.`,
        ),
        visit.errors.length === (visit.earlyErrors ?? visit.errors.length) &&
          provedWorking(facts) &&
          'The proxy worked all the same.',
      );
    }),
  },
  {
    id: 'page.visit',
    proves: "A URL typed into the page's own box opens through the proxy.",
    needs: [...WORKER, ...RELAYS, 'sites.*', 'transport.*', 'rewrite.*', 'sessions.*'],
    judge: browsed(judgeVisit),
  },
];
