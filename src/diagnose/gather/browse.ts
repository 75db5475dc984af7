// The browser's part of an examination. It begins before the relays are tried, since the page shows where they are.
import type { Browser } from 'playwright-core';
import { originOf, reachOf, resolveUrl } from '../../client/urls.js';
import { closePage } from '../../driver/closing.js';
import { IN_SESSION } from '../../driver/engines.js';
import { findProxy } from '../../driver/explore.js';
import type { Probe } from '../../driver/intercept/types.js';
import { Visitor } from '../../driver/visitor.js';
import { Watch, type WatchOptions } from '../../driver/watch.js';
import { isProbeHost, PROBE_URL, type TransportName } from '../../protocol/names.js';
import { ALL_PARTS } from '../../protocol/trial-verdicts.js';
import { probePage, smokePage } from '../../protocol/trials.js';
import type { Browsing } from '../facts.js';
import { planTrials, runTrials } from './frame-trials.js';
import { layoutOf } from './layout.js';
import { learnFiles, learnSetup, prefixesOf } from './learn.js';
import type { Probes } from './probes.js';
import type { Relay } from './relay.js';
import type { Run } from './run.js';
import type { Crawler, Site } from './site.js';
import { tryStock } from './stock-trial.js';

/** A remote relay is given a name that leads nowhere, and never an address on its own machine. */
async function probeFor({ facts, overrides }: Run, site: Site, probes: Probes): Promise<Probe> {
  const { relays, framed } = layoutOf(site, undefined, overrides);
  const relay = Object.values(relays).find((place) => place && place.use !== 'unused');
  const relayUrl = relay?.source === 'certain' ? relay.urls[0]! : site.url;
  const url = await probes.for(relayUrl, facts.reach === 'remote' ? 'remote' : await reachOf(relayUrl));
  if (framed && url?.href === PROBE_URL) return { url };
  return { url: url ?? new URL(PROBE_URL), standIn: () => probes.listener() };
}

async function openVisitor(run: Run, browser: Browser, site: Site, options: WatchOptions): Promise<Visitor> {
  const { ours } = site;
  const relays =
    ours && [ours.manifest.paths.wisp, ours.manifest.paths.bare].map((path) => resolveUrl(path, ours.root));
  const { wisp, bare } = run.overrides;
  const known = [...(relays ?? []), wisp, bare].filter((url) => url !== undefined);
  const { siteHosts } = run.facts;
  const sitesHost = siteHosts?.responses && siteHosts.sitesHost;
  const watch = await Watch.open(browser, run.http, site.url, {
    ...options,
    known,
    sitesHost,
    relays: { wisp, bare },
  });
  run.defer(() => watch.close());
  const isFramed = layoutOf(site).framed;
  return new Visitor(watch, run.http, { ours: isFramed, prefixes: () => prefixesOf(site) });
}

export class Browse {
  private constructor(
    private readonly run: Run,
    private readonly browser: Browser,
    readonly visitor: Visitor,
    private readonly probe: Probe,
    private readonly page: string,
  ) {}

  /** Finds the proxy's page, and has it open the probe site. Undefined if there is no browser, or no call for one. */
  static async begin(run: Run, site: Site, probes: Probes): Promise<Browse | undefined> {
    const { overrides, http } = run;
    const { framed, relays } = layoutOf(site, undefined, overrides);
    const relaysKnown = framed || overrides.wisp || overrides.bare;
    const wanted = run.wants('page', 'assets', 'worker', 'transport', 'rewrite', 'sessions') || !relaysKnown;
    const [browser, probe] = wanted ? await Promise.all([run.browser(), probeFor(run, site, probes)]) : [];
    if (!browser || !probe) return undefined;

    run.step('Using the page in a browser');
    // The site may be of an earlier release, whose built-in probe site lacks the smoke test.
    const page = site.ours ? probePage(probe.url, ALL_PARTS, http.timeout) : smokePage(probe.url);
    const password = http.isUntrusted(site.url) ? undefined : run.password;
    const visitor = await findProxy((outside) => openVisitor(run, browser, site, { outside, probe }), {
      url: page,
      password: site.ours ? undefined : password,
      until: run.after(0.55),
      async onLoad(visitor) {
        if (!overrides.sw || visitor.watch.visit.registrations.some(({ url }) => url === overrides.sw))
          return;
        await visitor.call('register', [overrides.sw]);
        await visitor.settle();
      },
    });
    const { visit, context } = visitor.watch;
    run.step('Waiting for the proxied page');
    const isElsewhere = Object.values(relays).some(
      (place) => place && originOf(place.urls[0]!) !== originOf(site.url),
    );
    if (framed && isElsewhere && password) await visitor.logIn(password);
    await visitor.conclude();
    // A relay may want a cookie that the page's script has set.
    for (const { name, value } of await context.cookies(visit.url).catch(() => []))
      if (/^[ -~]+$/.test(name + value)) http.setCookie(visit.url, name, value);
    return new Browse(run, browser, visitor, probe, page);
  }

  /** Tries the parts one at a time, now that it is known which relays work. */
  async finish(crawler: Crawler, relays: Relay[]): Promise<void> {
    const { run, visitor, probe } = this;
    const { watch } = visitor;
    const { site } = crawler;
    const browsing = run.facts.browsing!;
    const used = relays.filter(
      ({ use, handshake, roundtrip }) =>
        use !== 'unused' && handshake.ok && (roundtrip?.ok !== false || roundtrip.code !== 'timeout'),
    );
    browsing.reachesProbe = used.some((relay) => relay.roundtrip?.ok && relay.probe === probe.url.href);

    const layout = layoutOf(site, browsing.visit, run.overrides);
    if (!browsing.visit.error && !layout.framed && browsing.visit.secure) {
      run.step('Trying the engine and its transport');
      browsing.stock = await tryStock(visitor, layout, {
        probe: probe.url,
        page: this.page,
        relayWorks: used.length > 0 || browsing.visit.results !== undefined,
        carriesSockets: browsing.reachesProbe || used.some(({ kind }) => kind === 'wisp'),
        tryOthers: run.wants('rewrite'),
        until: run.after(0.6),
      });
    }
    await this.#learn(watch, crawler, browsing);
    await this.#deleteSessions(site);

    if (site.ours && run.wants('assets', 'worker', 'transport', 'rewrite', 'sessions')) {
      // A page from the guides has put its own worker where ours belongs.
      const driver = browsing.stock
        ? await openVisitor(run, this.browser, site, { outside: 'libraries', probe })
        : visitor;
      await closePage(visitor.page).catch(() => {});
      const works = (transport: TransportName): boolean =>
        relays.some(({ kind, roundtrip }) => (kind === 'bare') === (transport === 'bare') && roundtrip?.ok);
      const all = run.wants('assets', 'worker', 'transport', 'rewrite');
      const has = { secure: browsing.visit.secure, siteHosts: Boolean(run.facts.siteHosts?.isUsable) };
      const pairs = planTrials(site.ours, has, works).filter(({ engine }) => all || engine === 'session');
      await runTrials(run, driver, site.ours, pairs, (browsing.trials = []));
      browsing.trialWorkers = structuredClone(driver.watch.visit.registrations);
      await this.#learn(driver.watch, crawler, browsing);
    }
    // The burst that follows is to meet a server at rest.
    await watch.close();
  }

  async #learn({ visit, outward }: Watch, crawler: Crawler, browsing: Browsing): Promise<void> {
    const isEscape = (url: string): boolean =>
      isProbeHost(new URL(url).hostname) || originOf(url) === this.probe.url.origin;
    // Some pages fetch a site's icon by themselves, or look whether it is up.
    const byFrontEnd = outward.filter(
      ({ frame }) => frame === this.visitor.page.mainFrame() && !visit.landing?.top,
    );
    const escapes = visit.stopped.filter(
      (url) => isEscape(url) && !byFrontEnd.some((request) => request.url === url),
    );
    browsing.escapes = [...new Set([...browsing.escapes, ...escapes])];
    browsing.requested = [...new Set([...browsing.requested, ...visit.files.map(({ url }) => url)])];
    await learnSetup(visit, crawler);
    await learnFiles(visit, crawler);
  }

  /** Those that the page made for the doctor. */
  async #deleteSessions(site: Site): Promise<void> {
    const { http, password } = this.run;
    const [, root, id] =
      this.visitor.watch.navigations.map(({ url }) => IN_SESSION.exec(url)).find(Boolean) ?? [];
    if (!root || !id || originOf(root) !== originOf(site.url)) return;
    const isWanted = password && !site.ours && !http.isUntrusted(root);
    await http.get(`${root}deletesession?${new URLSearchParams({ id, ...(isWanted && { pwd: password }) })}`);
  }
}
