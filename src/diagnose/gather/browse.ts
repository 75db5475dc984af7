// The browser's part of an examination. It begins before the relays are tried, since the page tells where they are.
import type { Browser } from 'playwright-core';
import { isProbeHost, PROBE_URL, type TransportName } from '../../protocol/names.js';
import { ALL_PARTS, REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import { probePage } from '../../protocol/trials.js';
import { closeContext, closePage } from '../../driver/closing.js';
import type { Browsing } from '../facts.js';
import { reachOf, resolveUrl } from './addresses.js';
import { readCertificate } from './certificate.js';
import { planTrials, runTrials } from './frame-trials.js';
import { originOf } from './http.js';
import { layoutOf } from './layout.js';
import { IN_SESSION, learnFiles, learnSetup } from './learn.js';
import type { Probes } from './probes.js';
import type { Relay } from './relay.js';
import type { Run } from './run.js';
import type { Crawler, Site } from './site.js';
import { tryStock } from './stock-trial.js';
import { Submission } from './submit.js';
import { Visitor } from './visit.js';
import { Watch } from './watch.js';

function manifestRelays({ ours }: Site): string[] {
  return ours
    ? [ours.manifest.paths.wisp, ours.manifest.paths.bare].flatMap(
        (path) => resolveUrl(path, ours.root) ?? [],
      )
    : [];
}

/** Node may trust a root that the browser does not know, through NODE_EXTRA_CA_CERTS. */
async function pinsFor({ facts, http }: Run, site: Site): Promise<string[]> {
  const others = new Set(
    manifestRelays(site)
      .map(originOf)
      .filter((origin) => origin !== originOf(site.url)),
  );
  const certificates = await Promise.all([...others].map((origin) => readCertificate(origin, http.timeout)));
  return [facts.certificate, ...certificates.filter((certificate) => !certificate?.problem)].flatMap(
    (certificate) => certificate?.pin ?? [],
  );
}

const PROXY_LIBRARY = /\buv\b|ultraviolet|scram|bare|epoxy|libcurl|wisp/i;

async function openVisitor(run: Run, browser: Browser, crawler: Crawler): Promise<Visitor> {
  const { site } = crawler;
  const watch = await Watch.open(browser, run.http, site.url, {
    wisp: run.overrides.wisp,
    bare: run.overrides.bare,
  });
  run.defer(() => closeContext(watch.context));
  watch.isOwnScript = (url) => PROXY_LIBRARY.test(new URL(url).pathname);
  for (const relay of [...manifestRelays(site), ...site.bare]) watch.origins.add(originOf(relay));
  return new Visitor(watch, crawler, run.http);
}

async function usePage(run: Run, visitor: Visitor, probe: URL): Promise<void> {
  const { watch, crawler } = visitor;
  const { visit } = watch;
  const { sw } = run.overrides;
  const parts = crawler.site.ours ? ALL_PARTS : [...REWRITTEN_PARTS];
  const submission = new Submission(visitor, probePage(probe, parts, run.http.timeout));
  await visitor.open();
  if (visit.error) return;
  if (sw && !visit.registrations.some(({ url }) => url === sw)) {
    await visitor.call('register', [sw]);
    await visitor.settle();
  }
  await submission.run();
  if (!layoutOf(crawler.site, visit).framed) await visitor.awaitTransport();
  // A relay may want a cookie that the page's script has set.
  const cookies = await watch.context.cookies(crawler.site.url).catch(() => []);
  for (const { name, value } of cookies)
    if (/^[ -~]+$/.test(name + value)) run.http.setCookie(crawler.site.url, name, value);
  await learnSetup(watch, crawler);
}

export class Browse {
  private constructor(
    private readonly run: Run,
    private readonly browser: Browser,
    private readonly visitor: Visitor,
    private readonly probes: Probes,
    private readonly probe: URL,
    private readonly browsing: Browsing,
  ) {}

  /** Opens the page and submits an address. Undefined if there is no browser, or no call for one. */
  static async begin(run: Run, crawler: Crawler, probes: Probes): Promise<Browse | undefined> {
    const { site } = crawler;
    const { facts, overrides } = run;
    const relaysKnown = (site.ours && layoutOf(site).framed) || overrides.wisp || overrides.bare;
    const wanted = run.wants('page', 'assets', 'worker', 'transport', 'rewrite', 'sessions') || !relaysKnown;
    const browser = wanted ? await run.browser(await pinsFor(run, site)) : undefined;
    if (!browser) return undefined;

    run.step('Using the page in a browser');
    // A remote relay is given a name that leads nowhere, and never an address on its own machine.
    const relay = Object.values(layoutOf(site, undefined, overrides).relays).find(
      (place) => place && place.use !== 'unused',
    );
    const relayUrl = relay?.urls[0] ?? site.url;
    const probe =
      (await probes.for(relayUrl, facts.reach === 'remote' ? 'remote' : await reachOf(relayUrl))) ??
      new URL(PROBE_URL);
    let visitor = await openVisitor(run, browser, crawler);
    await usePage(run, visitor, probe);
    // Another site's scripts are fetched only for a page that does not work without them.
    if (!visitor.begun && visitor.watch.stoppedCode && !visitor.watch.doomed) {
      await closeContext(visitor.watch.context);
      visitor = await openVisitor(run, browser, crawler);
      visitor.watch.isOwnScript = (url) => originOf(url) !== probe.origin;
      await usePage(run, visitor, probe);
    }
    const browsing = (facts.browsing = { visit: visitor.watch.visit, reachesProbe: false, escapes: [] });
    return new Browse(run, browser, visitor, probes, probe, browsing);
  }

  async finish(relays: Relay[]): Promise<void> {
    const { run, visitor, browsing } = this;
    const { crawler, watch } = visitor;
    const { site } = crawler;
    const { visit } = browsing;
    const usable = relays.filter(
      ({ handshake, roundtrip }) => handshake.ok && (roundtrip?.ok !== false || roundtrip.code !== 'timeout'),
    );
    const used = usable.filter(({ use }) => use !== 'unused');
    const reached = used.find(({ roundtrip }) => roundtrip?.ok);
    browsing.reachesProbe = reached?.probe === this.probe.href;
    for (const relay of usable) watch.origins.add(originOf(relay.url));

    if (!visit.error) {
      run.step('Waiting for the proxied page');
      const elsewhere = site.ours && used.some(({ url }) => originOf(url) !== originOf(site.url));
      await visitor.conclude(
        used.length > 0 || site.ours?.manifest.engine === 'session',
        elsewhere ? run.password : undefined,
      );
      await learnSetup(watch, crawler);
      const layout = layoutOf(site, visit, run.overrides);
      if (!layout.framed && visit.secure) {
        run.step('Trying the engine and its transport');
        const probe = reached ? new URL(reached.probe!) : await this.probes.listener();
        browsing.stock = await tryStock(visitor, layout, run.http, {
          probe,
          relayWorks: used.length > 0,
          reachesProbe: reached !== undefined,
          site: run.site,
        });
      }
      await learnFiles(watch, crawler);
    }
    browsing.escapes = this.#escapes(watch);
    const [, root, session] = watch.navigations.map(({ url }) => IN_SESSION.exec(url)).find(Boolean) ?? [];
    if (root === site.ours?.root && session) await run.http.get(`${root}deletesession?id=${session}`);
    // Frozen here, since the same profile goes on to the trials.
    browsing.visit = structuredClone(visit);

    if (site.ours && run.wants('assets', 'worker', 'transport', 'rewrite', 'sessions')) {
      // A page from the guides has put its own worker where ours belongs.
      const driver = browsing.stock ? await openVisitor(run, this.browser, crawler) : visitor;
      await closePage(visitor.page);
      const works = (transport: TransportName): boolean =>
        relays.some(({ kind, roundtrip }) => (kind === 'bare') === (transport === 'bare') && roundtrip?.ok);
      const all = run.wants('assets', 'worker', 'transport', 'rewrite');
      const pairs = planTrials(site.ours, visit.secure, works).filter(
        ({ engine }) => all || engine === 'session',
      );
      browsing.trials = await runTrials(driver, pairs, run.password, run.step);
      browsing.trialWorkers = driver.watch.visit.registrations;
      browsing.escapes = [...new Set([...browsing.escapes, ...this.#escapes(driver.watch)])];
      await learnFiles(driver.watch, crawler);
    }
    // The burst that follows is to meet a server at rest.
    await closeContext(watch.context);
  }

  #escapes({ stopped }: Watch): string[] {
    const probe = this.browsing.stock?.probe ?? this.probe.href;
    return stopped.filter((url) => isProbeHost(new URL(url).hostname) || originOf(url) === originOf(probe));
  }
}
