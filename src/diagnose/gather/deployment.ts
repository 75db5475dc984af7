// Examines a running deployment, from its page to its relays.
import { reachOf } from './addresses.js';
import { Browse } from './browse.js';
import { readCertificate } from './certificate.js';
import { findTrace, gatherExposure } from './exposure.js';
import { bearer, originOf, type Download } from './http.js';
import { layoutOf, type Layout } from './layout.js';
import { Probes } from './probes.js';
import { RelayClient, type Relay } from './relay.js';
import type { Run } from './run.js';
import { gatherSessions, speaksRammerhead } from './sessions.js';
import { Crawler, type Site } from './site.js';
import { strain } from './strain.js';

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
    const location = first.ok && first.answer.headers.location;
    if (location && location.startsWith('https:')) await inspectCertificate(location);
    page = await http.get(url);
  }
  facts.page = page.ok ? { ok: true, url: page.url, answer: page.answer } : page;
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
  facts.password = got.ok && [401, 429].includes(got.answer.status) ? 'refused' : 'accepted';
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
      if (password !== undefined && named) http.authorize(place.urls[0]!, bearer(password));
      const client = new RelayClient(kind, http, new URL(site.url));
      run.defer(() => client.release());
      return [
        client,
        (facts.relays[kind] = await client.meet(place, (url, reach) => probes.for(url, reach))),
      ];
    }),
  );
}

export async function gatherDeployment(run: Run, url: string): Promise<void> {
  const { facts, http, overrides } = run;
  facts.url = url;
  facts.reach = await reachOf(url);
  const page = await fetchPage(run, url);
  if (!page) return;

  run.step("Reading the site's files");
  const crawler = new Crawler(http, page.url);
  const site = (facts.site = await crawler.crawl(page));
  await crawler.follow(overrides.sw, '--sw', 'worker', 'worker');
  const update = async (): Promise<Layout> => {
    facts.assets = await crawler.assets.list();
    return (facts.layout = layoutOf(site, facts.browsing?.visit, overrides));
  };
  let layout = await update();
  facts.relayOnly =
    Boolean(site.ours) &&
    [page, ...facts.assets!.map(({ fetched }) => fetched)].every(({ answer }) => answer?.status === 404);
  if (site.ours?.manifest.needsPassword && !(await logIn(run, site.ours))) return;

  const probes = new Probes(run, site);
  const browse = page.answer.status < 300 ? await Browse.begin(run, crawler, probes) : undefined;
  layout = await update();

  run.step('Trying the relays');
  const relays = await meetRelays(run, layout, site, probes);
  if (browse) {
    await browse.finish(relays.map(([, relay]) => relay));
    layout = await update();
  }

  run.step('Straining the relays');
  const open = relays.filter(([, relay]) => relay.handshake.ok);
  const root = site.ours?.root ?? new URL('.', site.url).href;
  const hasSessions = site.ours
    ? site.ours.manifest.engines.includes('session')
    : !layout.engine && (await speaksRammerhead(http, root));
  if (run.wants('exposure')) {
    const malformed = await http.get(new URL('%E0%A4%A', root));
    facts.trace = findTrace(malformed.ok ? malformed.answer.body : undefined);
    facts.exposures = await Promise.all(open.map(([client, relay]) => gatherExposure(client, relay)));
  }
  if (layout.engine?.prefix && originOf(layout.engine.prefix) === originOf(site.url)) {
    const got = await http.get(`${layout.engine.prefix}doctor`);
    if (got.ok) facts.sharedLink = got.answer.status;
  }
  await Promise.all([
    ...open.map(([client, relay]) => strain(client, relay, run.site, !layout.framed)),
    hasSessions &&
      run.wants('sessions') &&
      probes.for(root, facts.reach).then(async (probe) => {
        facts.sessions = await gatherSessions(
          http,
          root,
          probe,
          site.ours || http.isUntrusted(root) ? undefined : run.password,
        );
      }),
  ]);
  for (const [client, relay] of open) {
    const worthIt = run.wants('wisp') && relay.use !== 'unused' && (!browse || facts.browsing?.visit.results);
    relay.idle = await client.release(worthIt ? IDLE_MS[browse ? 'full' : 'quick'] : 0);
  }
}
