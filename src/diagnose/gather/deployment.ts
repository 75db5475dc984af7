// Examines a running deployment, from its page to its relays.
import type { Download } from '../../client/http-client.js';
import { originOf, reachOf } from '../../client/urls.js';
import { Links } from '../../driver/links.js';
import { Browse } from './browse.js';
import { readCertificate } from './certificate.js';
import { findTrace, gatherExposure, listensEverywhere } from './exposure.js';
import { layoutOf, type Layout } from './layout.js';
import { learnSetup } from './learn.js';
import { loadTest } from './load-test.js';
import { Probes } from './probes.js';
import { RelayClient, type Relay } from './relay.js';
import type { Run } from './run.js';
import { gatherSessions, needsPassword } from './sessions.js';
import { gatherSiteHosts } from './site-hosts.js';
import { Crawler, type Site } from './site.js';

/** With no browser, how many linked pages have their scripts read in search of an engine. */
const MAX_CRAWLED = 3;

/** How long a healthy Wisp connection is left idle at least, with a browser and without. */
const IDLE_MS = { full: 3000, quick: 500 };

async function fetchPage({ facts, http, step }: Run, url: string): Promise<Download | undefined> {
  step('Fetching the page');
  const inspectCertificate = async (url: string): Promise<void> => {
    facts.certificate = await readCertificate(url, http.timeout);
    if (facts.certificate?.problem) http.overlookCertificate(url);
  };
  await inspectCertificate(url);
  let page = await http.get(url);
  if (page.ok && originOf(page.url) !== originOf(url)) await inspectCertificate(page.url);
  // Plain HTTP may have led to a certificate that is not trusted.
  if (!page.ok && url.startsWith('http:') && /CERT|SIGNATURE/.test(page.code)) {
    const first = await http.get(url, { follow: false });
    const location = first.ok && first.response.headers.location;
    if (location && location.startsWith('https:')) await inspectCertificate(location);
    page = await http.get(url);
  }
  facts.page = page.ok ? { ok: true, url: page.url, response: page.response } : page;
  return page.ok ? page : undefined;
}

async function logIn({ facts, http, password }: Run, { root }: NonNullable<Site['ours']>): Promise<boolean> {
  if (password === undefined || http.isUntrusted(root)) {
    facts.password = 'missing';
    return false;
  }
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ password }),
  };
  const got = await http.get(new URL('proxyctl/login', root), { ...request, follow: false });
  facts.password = got.ok && [401, 429].includes(got.response.status) ? 'refused' : 'accepted';
  return facts.password === 'accepted';
}

async function meetRelays(
  run: Run,
  layout: Layout,
  site: Site,
  probes: Probes,
): Promise<[RelayClient, Relay][]> {
  const { facts, http, password } = run;
  const kinds = (['wisp', 'bare'] as const).filter((kind) => layout.relays[kind]);
  return Promise.all(
    kinds.map(async (kind): Promise<[RelayClient, Relay]> => {
      const place = layout.relays[kind]!;
      const named = run.overrides[kind] !== undefined || (site.ours && layout.framed);
      if (password !== undefined && named) http.sendPassword(place.urls[0]!, password);
      const client = new RelayClient(kind, http, new URL(site.url));
      run.defer(() => client.release());
      return [
        client,
        (facts.relays[kind] = await client.meet(place, (url, reach) => probes.for(url, reach))),
      ];
    }),
  );
}

/** Reads a page and the files that it names. */
async function readPage(
  { http, overrides }: Run,
  page: Download,
): Promise<{ page: Download; crawler: Crawler }> {
  const crawler = new Crawler(http, page.url);
  await crawler.crawl(page);
  await crawler.follow(overrides.sw, '--sw', 'worker', 'worker');
  return { page, crawler };
}

type Reading = Awaited<ReturnType<typeof readPage>>;

async function readUrl(run: Run, url: string): Promise<Reading | undefined> {
  const page = await run.http.get(url, { headers: { accept: 'text/html' } });
  return page.ok && page.response.status === 200 ? readPage(run, page) : undefined;
}

const namesProxy = ({ ours, engines, libraries, worker, muxWorker }: Site): boolean =>
  Boolean(ours ?? worker ?? muxWorker) || Object.keys(engines).length + libraries.length > 0;

/** With no browser, the linked page whose files name a proxy's parts. */
async function followLinks(run: Run, start: string): Promise<Reading | undefined> {
  const links = new Links(run.http, start);
  for (let count = 0, url; count < MAX_CRAWLED && (url = await links.next()); count++) {
    const reading = await readUrl(run, url);
    if (reading && namesProxy(reading.crawler.site)) return reading;
  }
  run.facts.pagesRead = links.count;
  return undefined;
}

async function trySessions(run: Run, { ours, url }: Site, probes: Probes): Promise<void> {
  const { facts, http } = run;
  if (ours && !ours.manifest.engines.includes('session')) return;
  const { engine } = facts.layout!;
  const seen =
    engine?.name === 'rammerhead' && engine.prefix && originOf(engine.prefix) === originOf(url)
      ? engine.prefix
      : undefined;
  for (const root of ours
    ? [ours.root]
    : new Set([seen ?? '.', '/'].map((path) => new URL(path, url).href))) {
    const isLocked = ours ? false : await needsPassword(http, root);
    if (isLocked === undefined) continue;
    const password = isLocked && !http.isUntrusted(root) ? run.password : undefined;
    const probe = await probes.for(root, facts.reach!);
    facts.sessions = await gatherSessions(http, root, { probe, site: run.site, isLocked, password });
    return;
  }
}

async function tryExposure({ facts, http }: Run, site: Site, open: [RelayClient, Relay][]): Promise<void> {
  const malformed = await http.get(new URL('%E0%A4%A', site.ours?.root ?? site.url));
  facts.trace = findTrace(malformed.ok ? malformed.response.body : undefined);
  facts.wildcard = facts.reach === 'loopback' && (await listensEverywhere(site.url));
  facts.exposures = await Promise.all(open.map(([client, relay]) => gatherExposure(client, relay)));
}

export async function gatherDeployment(run: Run, url: string): Promise<void> {
  const { facts, http, overrides } = run;
  facts.url = url;
  facts.reach = await reachOf(url);
  const first = await fetchPage(run, url);
  if (!first) return;

  run.step("Reading the site's files");
  let { page, crawler } = await readPage(run, first);
  const update = async (): Promise<Layout> => {
    const assets = await crawler.assets.list();
    const layout = layoutOf(crawler.site, facts.browsing?.visit, overrides);
    Object.assign(facts, {
      site: crawler.site,
      assets,
      layout,
      page: { ok: true, url: page.url, response: page.response },
    });
    return layout;
  };
  await update();
  const { ours } = crawler.site;
  facts.relayOnly =
    Boolean(ours) &&
    [page, ...facts.assets!.map(({ fetched }) => fetched)].every(({ response }) => response?.status === 404);
  if (ours && !facts.relayOnly) facts.siteHosts = await gatherSiteHosts(http, ours);
  if (ours?.manifest.needsPassword && !(await logIn(run, ours))) return;

  const probes = new Probes(run, crawler.site);
  const hasPage = page.response.status < 300;
  const browse = hasPage ? await Browse.begin(run, crawler.site, probes) : undefined;
  if (browse) {
    // A copy, since the same profile goes on to the trials.
    const visit = structuredClone(browse.visitor.watch.visit);
    if (visit.url.split('#')[0] !== page.url)
      ({ page, crawler } = (await readUrl(run, visit.url)) ?? { page, crawler });
    await learnSetup(visit, crawler);
    facts.browsing = {
      visit,
      reachesProbe: false,
      escapes: [],
      requested: visit.files.map(({ url }) => url),
    };
  } else if (hasPage && !namesProxy(crawler.site)) {
    ({ page, crawler } = (await followLinks(run, page.url)) ?? { page, crawler });
  }
  const { site } = crawler;
  const layout = await update();

  run.step('Trying the relays');
  const relays = await meetRelays(run, layout, site, probes);
  await browse?.finish(
    crawler,
    relays.map(([, relay]) => relay),
  );
  await update();

  run.step('Load-testing the relays');
  const open = relays.filter(([, relay]) => relay.handshake.ok);
  if (run.wants('exposure')) await tryExposure(run, site, open);
  const prefix = layout.engine?.name === 'rammerhead' ? undefined : layout.engine?.prefix;
  if (prefix && originOf(prefix) === originOf(site.url)) {
    const got = await http.get(`${prefix}doctor`);
    if (got.ok) facts.sharedLink = got.response.status;
  }
  const wantsSessions = run.wants('sessions') || (!ours && run.wants('page', 'exposure'));
  await Promise.all([
    ...(run.wants('wisp', 'bare') ? open : []).map(([client, relay]) =>
      loadTest(client, relay, run.site, !layout.framed),
    ),
    wantsSessions && trySessions(run, site, probes),
  ]);
  for (const [client, relay] of open) {
    const worthIt = run.wants('wisp') && relay.use !== 'unused' && (!browse || facts.browsing?.visit.results);
    relay.idle = await client.release(worthIt ? IDLE_MS[browse ? 'full' : 'quick'] : 0);
  }
}
