// After the visit, tries a stock engine's parts one at a time, so that a failure can be put on one of them.
import type { Page, Worker } from 'playwright-core';
import { asWebSocket, hostOf } from '../../client/urls.js';
import { relayDials, type Navigation, type Visit } from '../../driver/visit.js';
import { callOf, type Visitor } from '../../driver/visitor.js';
import type { CodecTrial, ProbeResult } from '../../protocol/trials.js';
import type { Engine, Layout } from './layout.js';

/** The probe page, in a frame that the doctor made. */
export interface Opening {
  navigation?: Navigation;
  results?: ProbeResult[];
}

export interface StockTrial {
  /** The stores of Scramjet's database; null if it has none. */
  stores?: string[] | null;
  scopes: string[];
  /** Whether the page was still waiting for `navigator.serviceWorker.ready`. */
  awaitsReady: boolean;
  codec?: CodecTrial;
  /** The typed URL as the config's codec writes it, and what that codec makes of the page's navigation. */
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
  /** Whether that navigation got no response at all. */
  unanswered?: boolean;
  results?: ProbeResult[];
  /** The engines that the page did not choose, by their prefixes. */
  others: Record<string, Opening>;
}

export interface StockOptions {
  /** The probe site, and the page of it to open. */
  probe: URL;
  page: string;
  relayWorks: boolean;
  /** Whether a WebSocket can get to `probe`. */
  carriesSockets: boolean;
  tryOthers: boolean;
  /** The time, as of `Date.now()`, after which no further page is opened. */
  until: number;
}

/** Calls a function of src/browser/doctor/stock.ts with an engine's codec. */
type CodecCall = <T>(name: string, ...args: unknown[]) => Promise<T | undefined>;

const SILENT = 'no response in time';

async function findCodec(
  visitor: Visitor,
  { config, worker: script }: Engine,
): Promise<CodecCall | undefined> {
  const { watch } = visitor;
  const source = config?.codec ?? config?.global;
  if (!config || !source) return undefined;
  const isActive = watch.visit.registrations.some(({ url, state }) => url === script && state === 'done');
  const worker = watch.context.serviceWorkers().findLast((one) => isActive && one.url() === script);
  // The worker may have another codec than the page, or lack what the page's names. Some pages have none.
  const places: (Page | Worker | undefined)[] = watch.visit.results
    ? [visitor.page, worker]
    : [worker, visitor.page];
  for (const place of places) {
    if (worker && place === worker) await watch.inject(worker);
    if (place && (await visitor.evaluate(place, callOf('hasCodec', [source, config.values.prefix]))))
      return (name, ...args) => visitor.evaluate(place, callOf(name, [source, ...args]));
  }
  return undefined;
}

async function tryTransport(
  visitor: Visitor,
  trial: StockTrial,
  { probe, carriesSockets }: StockOptions,
): Promise<void> {
  const request = async (pairs: boolean): Promise<NonNullable<StockTrial['request']>> =>
    (await visitor.call<StockTrial['request']>(
      'request',
      [new URL('echo', probe), pairs],
      visitor.timeout / 2,
    )) ?? { text: SILENT };
  trial.request = await request(false);
  if (!trial.request.status) {
    if (trial.request.text !== SILENT) trial.wantsPairs = Boolean((await request(true)).status);
  } else if (carriesSockets) {
    const error = await visitor.call<string | null>(
      'echo',
      [asWebSocket(new URL('ws', probe).href)],
      visitor.timeout / 2,
    );
    trial.websocket = error === undefined ? SILENT : error;
  }
}

/** `inPlace` uses the frame that the site made, and not one of the doctor's. */
async function open(visitor: Visitor, url: string, inPlace = false): Promise<Opening | undefined> {
  const { watch } = visitor;
  const since = watch.navigations.length;
  watch.proxied = undefined as Visitor['watch']['proxied'];
  if (!inPlace) await visitor.call('openFrame', [url]);
  else if (!visitor.steer(url)) return undefined;
  return { navigation: await visitor.arrive(since), results: watch.proxied?.results };
}

/** With no codec to call, the URL that the site itself made. If it took `page` for a search, that is put right. */
function urlAgain(visit: Visit, page: string): string | undefined {
  const { url = '' } = visit.landing ?? {};
  const start = url.search(/https?%3A%2F%2F/);
  if (start >= 0) return url.slice(0, start) + encodeURIComponent(page);
  const asked = relayDials(visit).flatMap(({ destinations }) => destinations);
  return asked.length === 0 || asked.includes(hostOf(page)) ? url : undefined;
}

export async function tryStock(visitor: Visitor, layout: Layout, options: StockOptions): Promise<StockTrial> {
  const { visit } = visitor.watch;
  const { engine, muxWorker } = layout;
  const trial: StockTrial = {
    scopes: [],
    awaitsReady: (await visitor.call('awaitsReady')) === true,
    results: visit.results,
    others: {},
  };
  if (visit.registrations.length + visit.sharedWorkers.length + visit.configs.length === 0) return trial;
  // The page itself may have gone to the proxied URL.
  const left = (visit.landing ?? visit.stray)?.top && visitor.page.url() !== visit.url;
  if (left || visitor.page.isClosed()) await visitor.load(visit.url);

  trial.scopes = [(await visitor.call<string[]>('activeScopes')) ?? []].flat().map(String);
  if (engine?.name === 'scramjet' && (engine.config?.database || !engine.config))
    trial.stores = await visitor.call<string[] | null>('storesOf', [engine.config?.database ?? '$scramjet']);
  const codec = engine && (await findCodec(visitor, engine));
  if (codec) {
    trial.codec = await codec<CodecTrial>('tryStockCodec');
    if (visit.typed) trial.encoded = await codec<string>('encode', visit.typed);
    if (visit.landing?.url.startsWith(engine.prefix!))
      trial.decoded = (await codec<string>('decode', visit.landing.url.slice(engine.prefix!.length))) ?? '';
  }

  const call = visit.transports.findLast(({ state }) => state === 'done');
  const name = call && muxWorker ? await visitor.call<string>('connect', [muxWorker]) : undefined;
  if (name === '') {
    trial.forgotten = true;
    await visitor.call('set', [call!.client]);
  }
  if (!options.relayWorks) return trial;
  if (name !== undefined) await tryTransport(visitor, trial, options);
  const hasTransport = name === undefined ? visit.sharedWorkers.length === 0 : trial.request?.status;
  if (!hasTransport && !trial.results) return trial;

  const tryEngine = async (
    { prefix = '' }: Engine,
    codec: CodecCall | undefined,
  ): Promise<Opening | undefined> => {
    const isCovered = trial.scopes.some((scope) => prefix.startsWith(scope));
    const encoded =
      isCovered && Date.now() < options.until && (await codec?.<string>('encode', options.page));
    return encoded ? open(visitor, prefix + encoded) : undefined;
  };
  // A page that came and did not work would only come again, unless it was another or its frame is at fault.
  const { status, byServer, sandbox } = visit.landing ?? {};
  const isAlike = sandbox === undefined && (trial.decoded ?? visit.typed) === visit.typed;
  const came = status === 200 && !byServer && !trial.forgotten && isAlike;
  // A page may lose a race with its own worker or transport, above all on a busy machine.
  const again = async (): Promise<Opening | undefined> => {
    if (engine && codec) return tryEngine(engine, codec);
    const url = urlAgain(visit, options.page);
    return url ? open(visitor, url, true) : undefined;
  };
  const second = !trial.results && !came ? await again() : undefined;
  if (second) {
    const { navigation, results } = second;
    Object.assign(trial, {
      second: navigation,
      results,
      unanswered: !results && !navigation?.status && !navigation?.error,
    });
  }
  for (const other of options.tryOthers && trial.results ? layout.engines.slice(1) : []) {
    const opening = await tryEngine(other, await findCodec(visitor, other));
    if (opening) trial.others[other.prefix!] = opening;
  }
  return trial;
}
