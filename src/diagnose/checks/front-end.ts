// The checks of `page` that are about what the page's own script does.
import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { browsed, crashOf, deployed, isAboutTransport, NOT_REACHED } from './common.js';
import { PAGE, pathOf, provedWorking, quote, RELAYS, SERVER, WORKER } from './common.js';

function judgeVisit(facts: Facts & Required<Pick<Facts, 'browsing'>>): Verdict {
  const { visit, stock, reachesProbe } = facts.browsing;
  const { landing, stray, typed } = visit;
  if (facts.sessions && !facts.site?.ours) return skip("doctor does not know Rammerhead's page");
  if (typed === undefined) return skip('the page has no address box');
  if (visit.results) return pass("an address typed into the page's box opens through the proxy");
  if (landing && !landing.byServer && stock?.decoded && URL.canParse(stock.decoded)) {
    if (stock.decoded !== typed)
      return warn(
        "the page changed doctor's address before it opened it",
        'Let an address that starts with http:// through as it is.',
        `It opened ${stock.decoded}`,
      );
    if (!reachesProbe && landing.status)
      return pass("an address typed into the page's box reaches the engine");
    if (stock.results) return skip('its first request failed; see transport.request');
  }
  const where = (landing ?? stray)?.url;
  const fix = facts.layout?.framed
    ? "Make the page's script open the address:\n  await frame.navigate_to(url);\nTo compare with a page that does:\n  proxyctl create fresh --template minimal"
    : `Make the page open the address under the prefix, in an iframe:\n  iframe.src = ${facts.layout?.engine?.name === 'scramjet' ? 'scramjet.encodeUrl(url)' : '__uv$config.prefix + __uv$config.encodeUrl(url)'};`;
  return fail(
    "an address typed into the page's box does not open",
    fix,
    where ? `The page went to ${where}` : 'The page did not navigate.',
    landing?.error,
    ...visit.alerts.map((text) => `It said: ${text}`),
    ...visit.errors.slice(0, 2),
  );
}

export const frontEndChecks: Check<Facts>[] = [
  {
    id: 'page.engine',
    proves: 'The page loads an engine that doctor knows.',
    needs: [...SERVER, 'page.secure', 'page.policy', 'assets.present', 'assets.types', 'assets.content'],
    judge: deployed(({ site, layout, browsing, sessions }) => {
      if (site.ours)
        return pass(
          `proxyctl ${site.ours.manifest.version}, with ${layout.engine ? `a page of its own for ${layout.engine.name}` : site.ours.manifest.engine}`,
        );
      if (layout.engine) return pass(`the engine is ${layout.engine.name}`);
      if (sessions) return pass('the engine is Rammerhead');
      const fix =
        'Give the address of the proxy\'s own page, or load an engine on this one:\n  <script src="/scram/scramjet.all.js"></script>';
      if (browsing && !layout.worker && !layout.muxWorker && !browsing.visit.results)
        return fail('this page loads no proxy engine, and starts no worker', fix);
      return warn(
        'the engine is not one that doctor knows, so only the checks that still apply were made',
        'If the page has Ultraviolet or Scramjet under other names, help with --sw, --wisp and --bare.',
      );
    }),
  },
  {
    id: 'page.scripts',
    proves: "The page's own script does not stop on an error before it opens an address.",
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
            ? `Mend ${pathOf(unparsed.url, facts)}, which does not parse. To see the line:\n  node --check <file>`
            : "Open the page with the browser's console, which shows the line.";
      return soften(
        fail(
          "the page's script stopped on an error",
          fix,
          ...visit.errors.slice(0, 3),
          visit.firstErrorAt &&
            `The first is at ${pathOf(visit.firstErrorAt.url, facts)}, line ${visit.firstErrorAt.line}.`,
        ),
        visit.typed === undefined && provedWorking(facts) && 'The proxy worked all the same.',
      );
    }),
  },
  {
    id: 'page.visit',
    proves: "An address typed into the page's own box opens through the proxy.",
    needs: [...WORKER, ...RELAYS, 'transport.*', 'rewrite.*', 'sessions.*'],
    judge: browsed(judgeVisit),
  },
];
