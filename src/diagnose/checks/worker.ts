import { fail, pass, skip, soften, warn, type Check, type Verdict } from '../../protocol/checks.js';
import type { Facts } from '../facts.js';
import { registrationFor } from '../../driver/engines.js';
import type { Registration } from '../../driver/visit.js';
import { flawOf } from './assets.js';
import { browsed, crashOf, deployed, NOT_REACHED, PAGE, pathOf, quote, RELAYS, SERVER } from './common.js';
import { isScramjet2, isWorkerless, provedWorking, stayedPut } from './common.js';

const AWAIT_WORKER = `Wait until it is active before you navigate:
  const registration = await navigator.serviceWorker.register(script);
  const worker = registration.installing ?? registration.waiting ?? registration.active;
  while (worker.state !== 'activated') await new Promise((resolve) => (worker.onstatechange = resolve));`;

/** The engine of ours whose worker is judged, and why its failure is only a warning if it is. */
function ownEngine({ site }: Facts): { name: 'scramjet' | 'ultraviolet'; spare?: string } {
  const engine = site?.ours?.manifest.engine;
  if (engine === 'scramjet' || engine === 'ultraviolet') return { name: engine };
  return { name: 'scramjet', spare: `Visitors get the ${engine} engine, which does not use this worker.` };
}

/** The worker that counts: its script, the prefix that it must cover, and its registration if one was seen. */
function workerOf(facts: Facts): { script?: string; prefix?: string; seen?: Registration } {
  const { site, layout, browsing } = facts;
  if (!layout?.framed) {
    const own = browsing?.visit.registrations.filter(({ url }) => url === layout?.worker) ?? [];
    const seen = registrationFor(own, layout?.engine?.prefix) ?? own.at(-1);
    return { script: layout?.worker, prefix: layout?.engine?.prefix, seen };
  }
  const { manifest, root } = site!.ours!;
  const { name } = ownEngine(facts);
  const seen = browsing?.trialWorkers?.findLast(({ url }) => url.includes(`engine=${name}`));
  return {
    script: new URL(manifest.scramjet.worker, root).href,
    prefix: new URL(manifest[name].prefix, root).href,
    seen,
  };
}

function judgeScope(facts: Facts): Verdict {
  const { script, prefix, seen } = workerOf(facts);
  const { stock, visit } = facts.browsing ?? {};
  const fetched = facts.assets?.find(({ url }) => url === script)?.fetched;
  if (!script || !fetched?.ok) return skip('no service worker was found');
  if (!prefix) return skip("the engine's prefix was not found");
  const path = (url: string): string => pathOf(url, facts);
  const allowed = fetched.response.headers['service-worker-allowed'];
  const widest = new URL(allowed && URL.canParse(allowed, script) ? allowed : '.', script).href;
  const scope = seen?.scope ?? facts.site?.scope ?? widest;
  if (!scope.startsWith(widest) && seen?.state !== 'done') {
    const fix = `Move the script up to that folder, or send this header with it:\n  Service-Worker-Allowed: ${quote(path(scope)).slice(1, -1)}`;
    return fail(`the scope ${path(scope)} is wider than a worker at ${path(script)} may have`, fix);
  }
  const written = facts.layout?.engine?.written;
  if (written && !written.startsWith('/') && !provedWorking(facts)) {
    return fail(
      `the prefix ${quote(written)} is not a path from the root, so the worker knows no URL under it`,
      `In the engine's config:\n  prefix: ${quote(new URL(prefix).pathname)},`,
    );
  }
  // A worker also gets the requests of the pages that it controls, but a frame goes by its own URL.
  if (!prefix.startsWith(scope)) {
    if (!facts.browsing && facts.site!.workers.length > 1)
      return skip('the page has several workers, and only a browser can tell which gets the prefix');
    const inside = path(`${scope}${prefix.split('/').at(-2)}/`);
    return fail(
      `the prefix ${path(prefix)} lies outside the worker's scope ${path(scope)}`,
      `Put the prefix inside it, in the engine's config:\n  prefix: ${quote(inside)},`,
      'Proxied URLs go to the server, which has nothing there.',
    );
  }
  if (stock?.encoded && visit?.stray?.url.endsWith(stock.encoded)) {
    const used = visit.stray.url.slice(0, -stock.encoded.length);
    return fail(
      `the page opens URLs under ${path(used)}, and the engine's prefix is ${path(prefix)}`,
      'Take the prefix from the config:\n  iframe.src = __uv$config.prefix + __uv$config.encodeUrl(url);',
    );
  }
  const isHeldUp = visit?.transports.length === 0 ? !visit.landing : stayedPut(facts) && stock?.results;
  if (seen && stock?.awaitsReady && isHeldUp && !facts.site!.url.startsWith(scope)) {
    return fail(
      `the page waits for navigator.serviceWorker.ready, which never comes outside the worker's scope ${path(scope)}`,
      AWAIT_WORKER,
    );
  }
  return pass(`the prefix ${path(prefix)} lies within the scope ${path(scope)}`);
}

function judgeRegistration(facts: Facts & Required<Pick<Facts, 'browsing'>>): Verdict {
  const { visit, trials } = facts.browsing;
  const { script, seen } = workerOf(facts);
  if (!seen) {
    if (!visit.secure) return skip('the page is not a secure context');
    if (facts.layout?.framed)
      return trials?.length ? skip('the engine stopped before it came to that') : NOT_REACHED;
    if (visit.results || isWorkerless(facts)) return skip('this engine uses none');
    if (crashOf(facts) || visit.error) return skip("the page's script stopped before it came to that");
    const stuck =
      !visit.landing && [...visit.sharedWorkers, ...visit.transports].some(({ state }) => state !== 'done');
    if (
      stuck ||
      !(visit.responded || visit.transports.length > 0) ||
      (script && stayedPut(facts) && !facts.browsing.stock?.awaitsReady) ||
      (visit.typed === undefined && visit.transports.length === 0)
    )
      return skip('the page did not come to that');
    const usual = facts.layout?.engine?.name === 'scramjet' ? '/sw.js' : '/uv/sw.js';
    return fail(
      'the page registers no service worker',
      `Add this before it navigates:\n  await navigator.serviceWorker.register(${quote(script ? pathOf(script, facts) : usual)});`,
    );
  }
  const name = pathOf(seen.url, facts);
  if (seen.state === 'done' || facts.browsing.stock?.scopes.includes(seen.scope))
    return pass(`${name} registers and activates`);
  if (seen.state === 'failed') {
    const fix =
      'Its script throws, or cannot be run. Fix that line, and check the order of its importScripts(), bundle first.';
    return fail(`${name} does not register`, fix, seen.exception, seen.error);
  }
  const what = seen.state === 'dropped' ? 'registers, but its install step fails' : 'never becomes active';
  return fail(
    `${name} ${what}`,
    "Make what its install handler gives to waitUntil() succeed, or remove it:\n  self.addEventListener('install', () => self.skipWaiting());",
    seen.exception,
  );
}

function judgeRouting(facts: Facts & Required<Pick<Facts, 'browsing'>>): Verdict {
  const { visit, stock, trials } = facts.browsing;
  if (facts.layout?.framed) {
    if (!visit.secure) return skip('the page is not a secure context');
    const own = trials?.filter(({ engine }) => engine === ownEngine(facts).name) ?? [];
    const failure = own.find((trial) => ['worker', 'browser'].includes(trial.failure?.layer ?? ''))?.failure;
    if (own.some(({ loaded }) => loaded)) return pass('the worker answers for proxied URLs');
    return failure
      ? fail('the worker does not answer for proxied URLs', failure.fix, failure.message)
      : skip('no proxied page came');
  }
  if (isWorkerless(facts) || !facts.layout?.worker) return skip('no service worker is in use');
  const navigation = stock?.second ?? visit.landing;
  if (navigation?.byServer === false && navigation.status) return pass('the worker answers for proxied URLs');
  const engine =
    facts.layout?.engine?.name === 'scramjet'
      ? "  self.addEventListener('fetch', (event) => event.respondWith(\n    scramjet.loadConfig().then(() => (scramjet.route(event) ? scramjet.fetch(event) : fetch(event.request)))));"
      : "  self.addEventListener('fetch', (event) => uv.route(event) && event.respondWith(uv.fetch(event)));";
  const fix = `Have it load the same config as the page, and call respondWith() before any await:\n${engine}`;
  if (stock?.unanswered && stock.request?.status)
    return fail('the worker never answers for a proxied URL, though the transport works', fix);
  if (!navigation || (!navigation.byServer && navigation.error !== 'net::ERR_FAILED'))
    return skip('no proxied page came');
  if (!navigation.byServer)
    return fail('the worker fails on a proxied URL', fix, workerOf(facts).seen?.exception, navigation.error);
  return fail(
    'the worker lets a proxied URL through to the server',
    fix,
    `The server answered ${navigation.status} for ${navigation.url}`,
  );
}

/** Our worker is not at fault where visitors get an engine without one. */
const spared =
  (judge: Check<Facts>['judge']): Check<Facts>['judge'] =>
  (facts) => {
    const result = judge(facts);
    return result && soften(result, facts.layout?.framed && ownEngine(facts).spare);
  };

export const workerChecks: Check<Facts>[] = [
  {
    id: 'worker.script',
    proves: "The service worker's script is there, is JavaScript, and is behind no redirect or login.",
    needs: [...SERVER, 'assets.present', 'assets.types'],
    judge: spared(
      deployed((facts) => {
        const { script } = workerOf(facts);
        const asset = facts.assets.find(({ url }) => url === script);
        if (!asset)
          return skip('no service worker was found', facts.browsing ? '' : 'Name it with --sw /sw.js.');
        if (new URL(asset.url).origin !== new URL(facts.site.url).origin) {
          return fail(
            `${asset.url} is on another origin than the page`,
            "Serve a script of the page's own that loads it:\n  importScripts(url);",
          );
        }
        const flaw = flawOf(asset, facts);
        return flaw
          ? soften(fail(flaw.text, flaw.fix), flaw.harmless)
          : pass(`${pathOf(asset.url, facts)} is served as a script`);
      }),
    ),
  },
  {
    id: 'worker.scope',
    proves: "The worker may have its scope, and the engine's prefix lies within it.",
    needs: [...SERVER, 'assets.present', 'assets.content', 'worker.script'],
    judge: spared(deployed(judgeScope)),
  },
  {
    id: 'worker.storage',
    proves: "Scramjet's database has its stores, and the page has put its config there.",
    needs: [...PAGE, 'worker.script'],
    judge(facts: Facts): Verdict | undefined {
      const { name, config } = facts.layout?.engine ?? {};
      if (name !== 'scramjet' || isScramjet2(facts)) return undefined;
      return browsed(({ browsing: { stock, visit } }) => {
        if (stock?.stores === undefined) return NOT_REACHED;
        const fix =
          "Call init() before the worker is registered, and delete the old database in browsers that have it:\n  await scramjet.init();\n  await navigator.serviceWorker.register('/sw.js');\n  // once: indexedDB.deleteDatabase('$scramjet')";
        if (stock.stores && !stock.stores.includes('config'))
          return fail(
            "Scramjet's IndexedDB was made without its stores, by a worker that opened it first",
            fix,
            visit.errors[0],
          );
        if (config) return pass("Scramjet's config is in its database");
        if (!visit.landing || visit.results) return skip('the page did not come to that');
        return fail("the page never stores Scramjet's config, so the worker has none, or an old one", fix);
      })(facts);
    },
  },
  {
    id: 'worker.registers',
    proves: 'The page registers the worker, and it activates.',
    needs: [...PAGE, 'page.scripts', 'worker.script', 'worker.scope', 'worker.storage'],
    judge: spared(browsed(judgeRegistration)),
  },
  {
    id: 'worker.routes',
    proves: 'The worker, and not the server, answers for a proxied URL.',
    needs: [
      ...PAGE,
      ...RELAYS,
      'page.scripts',
      'worker.script',
      'worker.scope',
      'worker.storage',
      'worker.registers',
      'rewrite.codec',
    ],
    judge: spared(browsed(judgeRouting)),
  },
  {
    id: 'worker.ready',
    proves: 'On a first visit the page waits for the worker before it navigates.',
    needs: [...PAGE, 'worker.scope', 'worker.registers', 'worker.routes'],
    judge: browsed((facts) => {
      const { visit } = facts.browsing;
      if (!facts.layout.worker) return skip('no service worker is in use');
      if (!visit.landing) return skip('the page did not navigate');
      if (!visit.landing.byServer) return pass('the worker was there for the first navigation');
      const result = fail(
        `the page navigates before its worker ${isScramjet2(facts) ? 'knows the prefix' : 'is active'}`,
        isScramjet2(facts) ? 'Before the first frame.go():\n  await controller.wait();' : AWAIT_WORKER,
        `So a first visit gets the server's ${visit.landing.status ?? 'response'}, and only a second try works.`,
      );
      return soften(
        result,
        visit.landing.registered && 'The page did wait for register(), which is enough on a quick machine.',
      );
    }, 'stock'),
  },
  {
    id: 'worker.links',
    proves:
      'The server has a page for a proxied URL that is opened with no worker: a shared link, or a hard reload.',
    judge({ sharedLink }: Facts): Verdict | undefined {
      if (sharedLink === undefined) return undefined;
      if (sharedLink < 400)
        return pass('the server has a page for a proxied URL that comes before the worker');
      const fix =
        'Answer every path under the prefix with a page that registers the worker, sets the transport and reloads. "proxyctl serve" does.';
      return warn(`a proxied link gets a ${sharedLink} in a browser that has no worker yet`, fix);
    },
  },
];
