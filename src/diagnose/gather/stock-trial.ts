// After the visit, tries a stock engine's parts one at a time, so that a failure can be put on one of them.
import { readFile } from 'node:fs/promises';
import type { Page, Worker } from 'playwright-core';
import { REWRITTEN_PARTS } from '../../protocol/trial-verdicts.js';
import { probePage, type CodecTrial, type ProbeResult } from '../../protocol/trials.js';
import { asWebSocket } from './addresses.js';
import type { Http } from './http.js';
import type { Layout } from './layout.js';
import { textsOf } from './sightings.js';
import { callOf, type Visitor } from './visit.js';
import type { Navigation } from './visit-facts.js';

export interface StockTrial {
  probe: string;
  /** The stores of Scramjet's database; null if it has none. */
  stores?: string[] | null;
  storedConfig: boolean;
  syncxhr: boolean;
  scopes: string[];
  /** Whether the page was still waiting for `navigator.serviceWorker.ready`. */
  awaitsReady: boolean;
  codec?: CodecTrial;
  /** The typed address as the config's codec writes it, and what that codec makes of the page's navigation. */
  encoded?: string;
  decoded?: string;
  /** Whether bare-mux had forgotten its transport by the end of the visit. */
  forgotten?: boolean;
  /** Undefined where it was not tried. No `status` means that it failed. */
  request?: { status?: number; text: string };
  /** Whether the request works with its headers as pairs. */
  wantsPairs?: boolean;
  /** What went wrong, or null. */
  websocket?: string | null;
  /** Doctor's own navigation, when the visit did not give a working page. */
  second?: Navigation;
  /** Whether that navigation got no answer at all. */
  unanswered?: boolean;
  results?: ProbeResult[];
  /** Whether doctor's probe site answered in place of the transport. */
  stoodIn: boolean;
}

export interface Destinations {
  /** Doctor's own listener, or our server's built-in site. */
  probe: URL;
  /** Whether the relay in use answered, and whether it reaches `probe`. */
  relayWorks: boolean;
  reachesProbe: boolean;
  site?: URL;
}

const SILENT = 'no answer in time';

async function tryCodec(
  visitor: Visitor,
  layout: Layout,
  trial: StockTrial,
  address: string,
): Promise<string | undefined> {
  const { configs, visit, context } = visitor.watch;
  const { name, prefix } = layout.engine ?? {};
  const source = name === 'scramjet' ? textsOf(configs.scramjet?.codec, ['encode', 'decode']) : undefined;
  if (!prefix || (source && !source.encode)) return undefined;
  const isActive = trial.scopes.some((scope) => prefix.startsWith(scope));
  const worker = context.serviceWorkers().findLast((one) => isActive && one.url() === layout.worker);
  // The worker may have another codec than the page, or lack what the page's names. Some pages have none.
  let where: Page | Worker | undefined;
  for (const place of visit.results ? [visitor.page, worker] : [worker, visitor.page]) {
    if (!where && place && (await visitor.evaluate(place, source ? 'true' : 'Boolean(self.__uv$config)')))
      where = place;
  }
  if (!where) return undefined;
  if (where === worker)
    await visitor.evaluate(worker, `${await readFile(new URL('../agent.js', import.meta.url), 'utf8')};0`);
  const call = <T>(name: string, ...args: unknown[]): Promise<T | undefined> =>
    visitor.evaluate<T>(where, callOf(name, [source, ...args]));
  const encoded = await call<string>('encode', address);
  trial.codec = await call<CodecTrial>('tryStockCodec');
  if (visit.typed) trial.encoded = await call<string>('encode', visit.typed);
  if (visit.landing)
    trial.decoded = (await call<string>('decode', visit.landing.url.slice(prefix.length))) ?? '';
  return encoded === undefined ? undefined : prefix + encoded;
}

async function tryTransport(
  visitor: Visitor,
  trial: StockTrial,
  { probe, reachesProbe, site }: Destinations,
): Promise<void> {
  const target = reachesProbe ? new URL('echo', probe) : site;
  if (!target) return;
  const request = async (pairs: boolean): Promise<StockTrial['request']> =>
    (await visitor.call<StockTrial['request']>('request', [target, pairs])) ?? { text: SILENT };
  trial.request = await request(false);
  if (!trial.request?.status) {
    if (trial.request?.text !== SILENT) trial.wantsPairs = Boolean((await request(true))?.status);
  } else if (reachesProbe) {
    const error = await visitor.call<string | null>('echo', [asWebSocket(new URL('ws', probe).href)]);
    trial.websocket = error === undefined ? SILENT : error;
  }
}

/** Lets the page fetch from doctor's listener, and from nowhere else. */
async function standIn(visitor: Visitor, http: Http, probe: URL): Promise<boolean> {
  await visitor.page.exposeFunction('__proxyctlFetch', async (url: string) => {
    const got = new URL(url).origin === probe.origin ? await http.get(url, { follow: false }) : undefined;
    if (!got?.ok) throw new Error(`${url} is not on the probe site`);
    return { status: got.answer.status, headers: got.answer.headers, base64: got.bytes.toString('base64') };
  });
  return (await visitor.evaluate(visitor.page, '__proxyctlDoctor.standIn(__proxyctlFetch)')) === null;
}

export async function tryStock(
  visitor: Visitor,
  layout: Layout,
  http: Http,
  destinations: Destinations,
): Promise<StockTrial> {
  const { watch, crawler } = visitor;
  const { visit, configs } = watch;
  const { probe, relayWorks, reachesProbe } = destinations;
  const call = visit.transports.findLast(({ state }) => state === 'done');
  const trial: StockTrial = {
    probe: probe.href,
    storedConfig: configs.scramjet !== undefined,
    syncxhr: (configs.scramjet?.flags as { syncxhr?: unknown } | undefined)?.syncxhr === true,
    scopes: [],
    awaitsReady: (await visitor.call('awaitsReady')) === true,
    results: visit.results,
    stoodIn: false,
  };
  // The page itself may have gone to the proxied address.
  const left = (visit.landing ?? visit.stray)?.top && visitor.page.url() !== crawler.site.url;
  if (left || visitor.page.isClosed()) await visitor.load(crawler.site.url);

  trial.scopes = [(await visitor.call<string[]>('activeScopes')) ?? []].flat().map(String);
  if (layout.engine?.name === 'scramjet')
    trial.stores = await visitor.call<string[] | null>('scramjetStores');
  const address = probePage(probe, [...REWRITTEN_PARTS], http.timeout);
  const proxied = await tryCodec(visitor, layout, trial, address);

  const name =
    call && layout.muxWorker ? await visitor.call<string>('connect', [layout.muxWorker]) : undefined;
  if (name === '') {
    trial.forgotten = true;
    await visitor.call('set', [call!.client]);
  }
  if (name !== undefined && relayWorks) await tryTransport(visitor, trial, destinations);

  const covered = proxied && trial.scopes.some((scope) => proxied.startsWith(scope));
  // A page that came and did not work would only come again, unless it was another or its frame is at fault.
  const { status, byServer, sandbox } = visit.landing ?? {};
  const isAlike = sandbox === undefined && (trial.decoded ?? visit.typed) === visit.typed;
  const came = status === 200 && !byServer && !trial.forgotten && isAlike;
  if (trial.results || came || !covered || !relayWorks) return trial;
  if (
    name === undefined
      ? layout.muxWorker || !reachesProbe
      : trial.request && !trial.request.status && reachesProbe
  )
    return trial;
  if (!reachesProbe && !(trial.stoodIn = await standIn(visitor, http, probe))) return trial;
  const since = watch.navigations.length;
  await visitor.call('openFrame', [proxied]);
  trial.second = await visitor.arrive(since);
  trial.results = watch.results;
  trial.unanswered = !trial.results && !trial.second?.status && !trial.second?.error;
  return trial;
}
