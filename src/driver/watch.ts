// A cold browser profile that records what a site does.
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, BrowserContext, Frame, Page, Request, Worker } from 'playwright-core';
import type { HttpClient } from '../client/http-client.js';
import { originOf, resolveUrl } from '../client/urls.js';
import { OWN_PATH } from '../protocol/sites.js';
import { parseResults, type ProbeResult, type Sighting, type SpySettings } from '../protocol/trials.js';
import { closeContext } from './closing.js';
import { Interceptor } from './intercept/index.js';
import type { Probe } from './intercept/types.js';
import { Perimeter, type PerimeterOptions } from './perimeter.js';
import { parseConfig, parseTransportCall, readSighting } from './sightings.js';
import { keep, relayDials, type Navigation, type Registration, type Visit } from './visit.js';

const MAX_RECORDS = 200;
/** A page that loads one path more often than this is polling. */
const POLL_AFTER = 3;
/** After something has gone wrong, a page that stays still for this long will not recover. */
export const GIVE_UP_MS = 1500;

export interface WatchOptions extends PerimeterOptions {
  probe?: Probe;
  /** Relays to put in the place of the page's. */
  relays?: SpySettings;
}

export const readAgent = (): Promise<string> => readFile(new URL('agent.js', import.meta.url), 'utf8');

export function frameOf(request: Request): Frame | undefined {
  try {
    return request.frame();
  } catch {
    // A worker's request has none, nor has the first of a new tab.
    return undefined;
  }
}

function credentialsFor(
  http: HttpClient,
  url: string,
): { username: string; password: string; origin: string } | undefined {
  const [, pair] = /^Basic (.*)/.exec(http.secretFor(url) ?? '') ?? [];
  if (!pair) return undefined;
  const [username = '', password = ''] = Buffer.from(pair, 'base64').toString().split(/:(.*)/s);
  return { username, password, origin: originOf(url) };
}

export class Watch {
  readonly visit: Visit;
  readonly perimeter: Perimeter;
  readonly navigations: Navigation[] = [];
  /** Requests that frames made of other sites. */
  readonly outward: { url: string; frame: Frame | undefined }[] = [];
  /** The last probe page that began to run, and what it found. */
  proxied: { frame: Frame; runtime?: string; results?: ProbeResult[] } | undefined;
  /** Counts all that has happened, all that has gone wrong, and what relays were sent. */
  events = 0;
  failures = 0;
  relayEvents = 0;
  closed = false;
  context!: BrowserContext;

  readonly #interceptor: Interceptor;
  readonly #records = new Map<string, object>();
  /** What is under way, and when the wait for it ends. */
  readonly #pending = new Map<string | Request, { frame: Frame | undefined; deadline: number }>();
  /** A page may keep a fetch open for good, or repeat it for ever. */
  readonly #fetches = new Map<Request, number>();
  readonly #loads = new Map<string, number>();
  readonly #followed = new WeakSet<Request>();
  readonly #requests = new Map<Request, Navigation>();
  /** The scripts of shared workers, whose requests Playwright sees begin and never end. */
  readonly #endless = new Set<string>();
  readonly #exceptions = new Map<string, string>();
  readonly #injected = new WeakMap<Worker, Promise<unknown>>();
  readonly #timeout: number;
  #lastEvent = Date.now();
  #lastProgress = 0;

  private constructor(http: HttpClient, url: string, options: WatchOptions) {
    const lists = {
      errors: [],
      alerts: [],
      tried: [],
      files: [],
      dials: [],
      stopped: [],
      stoppedScripts: [],
    };
    const setup = { registrations: [], sharedWorkers: [], transports: [], configs: [] };
    const visit: Visit = (this.visit = { url, secure: false, ...lists, ...setup, refusals: [], mixed: [] });
    this.perimeter = new Perimeter(visit, options);
    this.#timeout = http.timeout;
    this.#interceptor = new Interceptor(
      http,
      {
        probe: options.probe,
        allows: (target, kind) => this.perimeter.allows(target, kind),
        reroute: (socket) => (this.perimeter.isRelay(socket) ? options.relays?.wisp : undefined),
        onRelay: (dial, failed) => {
          if (!relayDials(visit).includes(dial)) return;
          this.relayEvents++;
          this.#note(failed);
          if (dial.spoke && !dial.trouble) this.#lastProgress = Date.now();
        },
      },
      visit,
    );
  }

  static async open(browser: Browser, http: HttpClient, url: string, options: WatchOptions): Promise<Watch> {
    const watch = new Watch(http, url, options);
    try {
      const context = (watch.context = await browser.newContext({
        acceptDownloads: false,
        viewport: { width: 1280, height: 800 },
        httpCredentials: credentialsFor(http, url),
        proxy: await watch.#interceptor.listen(),
      }));
      context.setDefaultTimeout(http.timeout * 2);
      context.once('close', () => watch.#end());
      watch.#listen();
      const cookies = http.cookiesFor(url).map(([name, value]) => ({ name, value, url: originOf(url) }));
      const spy = `__proxyctlDoctor.spy((sighting) => void __proxyctlSend(sighting), ${JSON.stringify(options.relays ?? {})})`;
      await Promise.all([
        context.addCookies(cookies).catch(() => {}),
        context.exposeBinding('__proxyctlSend', ({ frame }, data: unknown) =>
          watch.#saw(readSighting(data), frame),
        ),
        context.addInitScript(`${await readAgent()};${spy}`),
      ]);
      return watch;
    } catch (error) {
      watch.#end();
      throw error;
    }
  }

  #end(): void {
    this.closed = true;
    this.#interceptor.close();
  }

  async close(): Promise<void> {
    this.#end();
    await closeContext(this.context).catch(() => {});
  }

  /** What the site does from now on is its reply to the URL. */
  markSubmitted(): void {
    this.#interceptor.late = this.perimeter.late = true;
    this.#loads.clear();
  }

  /** A tab in which a service worker's exception is heard. The page itself is told only that the script failed. */
  async newPage(): Promise<Page> {
    const page = await this.context.newPage();
    const session = await this.context.newCDPSession(page);
    const scripts = new Map<string, string>();
    session.on('ServiceWorker.workerVersionUpdated', ({ versions }) => {
      for (const { versionId, scriptURL, status } of versions) {
        scripts.set(versionId, scriptURL);
        if (status === 'activated') this.#activated(scriptURL);
      }
    });
    session.on('ServiceWorker.workerErrorReported', ({ errorMessage: error }) => {
      const script = scripts.get(error.versionId) ?? error.sourceURL;
      if (this.#exceptions.has(script) || this.#exceptions.size >= MAX_RECORDS) return;
      const where =
        error.sourceURL && ` (${error.sourceURL}${error.lineNumber > 0 ? `, line ${error.lineNumber}` : ''})`;
      this.#exceptions.set(script, error.errorMessage.slice(0, 400) + where);
      this.#attachExceptions();
    });
    await session.send('ServiceWorker.enable');
    return page;
  }

  /** The page that registered a worker may have left before it became active. */
  #activated(script: string): void {
    const waiting = this.visit.registrations.filter(
      ({ url, state }) => url === script && (state === 'pending' || state === 'installing'),
    );
    for (const registration of waiting) registration.state = 'done';
    if (waiting.length > 0) void this.#readConfigs(script);
  }

  #attachExceptions(): void {
    for (const registration of this.visit.registrations)
      registration.exception = this.#exceptions.get(registration.url);
  }

  /** Puts the agent into a service worker, once. */
  inject(worker: Worker): Promise<unknown> {
    if (!this.#injected.has(worker))
      this.#injected.set(
        worker,
        readAgent()
          .then((agent) => worker.evaluate(`${agent};0`))
          .catch(() => {}),
      );
    return this.#injected.get(worker)!;
  }

  /** Some configs are loaded by the worker alone. */
  async #readConfigs(script: string): Promise<void> {
    const worker = this.context.serviceWorkers().findLast((one) => one.url() === script);
    if (!worker) return;
    const id = `configs of ${script}`;
    this.#pending.set(id, { frame: undefined, deadline: Date.now() + GIVE_UP_MS });
    await this.inject(worker);
    const texts: unknown = await worker.evaluate('__proxyctlDoctor.globalConfigs()').catch(() => []);
    for (const text of [texts].flat().slice(0, 8)) this.#addConfig(String(text), script);
    this.#pending.delete(id);
  }

  #addConfig(text: string, base: string): void {
    const config = parseConfig(text, base);
    const { configs } = this.visit;
    if (config && !configs.some(({ engine, prefix }) => engine === config.engine && prefix === config.prefix))
      keep(configs, config);
  }

  #note(failure = false): void {
    this.events++;
    this.failures += Number(failure);
    this.#lastEvent = Date.now();
  }

  #listen(): void {
    const { context, visit } = this;
    context.on('weberror', (error) => {
      const message = String(error.error().message || error.error()).slice(0, 300);
      if (visit.errors.includes(message)) return;
      const { url, line } = error.location();
      if (visit.errors.length === 0 && url) visit.firstErrorAt = { url, line: line + 1 };
      keep(visit.errors, message);
      this.#note(true);
    });
    context.on('page', (page) => {
      // What a document began ends with it.
      const forget = (frame: Frame): void => {
        for (const [key, owner] of this.#pending)
          if (owner.frame === frame && typeof key === 'string') this.#pending.delete(key);
      };
      page.on('framenavigated', forget).on('framedetached', forget);
      page.on('close', () => {
        for (const [key, owner] of this.#pending) if (owner.frame?.page() === page) this.#pending.delete(key);
      });
    });
    context.on('request', (request) => this.#began(request));
    context.on('response', (response) => {
      const request = response.request();
      const navigation = this.#requests.get(request);
      if (navigation)
        Object.assign(navigation, { status: response.status(), byServer: !response.fromServiceWorker() });
      if (this.#followed.has(request)) this.#note(response.status() >= 400);
    });
    context.on('requestfinished', (request) => {
      this.#fetches.delete(request);
      if (this.#pending.delete(request)) this.#note();
    });
    context.on('requestfailed', (request) => {
      const error = request.failure()?.errorText ?? 'failed';
      const navigation = this.#requests.get(request);
      if (navigation) navigation.error = error;
      if (/mixed-content/.test(error)) keep(visit.mixed, request.url());
      if (/BLOCKED_BY_RESPONSE/.test(error) && this.#followed.has(request))
        keep(visit.refusals, `${error} for ${request.url().slice(0, 120)}`);
      this.#pending.delete(request);
      this.#fetches.delete(request);
      if (this.#followed.has(request)) this.#note(true);
    });
  }

  #began(request: Request): void {
    const [url, type, frame] = [request.url(), request.resourceType(), frameOf(request)];
    if (!url.startsWith('http')) return;
    const isOwn = this.perimeter.isOwn(url);
    if (!isOwn) keep(this.outward, { url, frame });
    if (isOwn ? !/^(document|script|stylesheet|fetch|xhr)$/.test(type) : type !== 'script') return;
    if (request.isNavigationRequest() && !request.serviceWorker()) {
      const transport = this.visit.transports.at(-1)?.state;
      const registered = this.visit.registrations.some(
        ({ scope, state }) => url.startsWith(scope) && (state === 'installing' || state === 'done'),
      );
      const navigation = keep(this.navigations, {
        url,
        registered,
        byServer: false,
        top: !frame?.parentFrame(),
        transport,
      });
      if (this.navigations.includes(navigation)) this.#requests.set(request, navigation);
    }
    // Scripts and styles are shared by a site's pages. A frame that reloads brings its own again.
    const path = url.split('?')[0]!;
    const count = (this.#loads.get(path) ?? 0) + 1;
    if (this.#loads.size < MAX_RECORDS) this.#loads.set(path, count);
    if (count > POLL_AFTER) return;
    this.#followed.add(request);
    const deadline = Date.now() + (isOwn ? this.#timeout : this.#timeout / 3);
    if (/^(fetch|xhr)$/.test(type)) this.#fetches.set(request, deadline);
    else this.#pending.set(request, { frame, deadline });
    this.#note();
  }

  /** Begins the record of another page. */
  turnTo(url: string): void {
    const fresh = {
      responded: undefined,
      typed: undefined,
      hasButtons: undefined,
      firstErrorAt: undefined,
      outlivedErrors: undefined,
    };
    Object.assign(this.visit, { url, errors: [], alerts: [], earlyErrors: undefined, ...fresh });
    this.#interceptor.late = this.perimeter.late = false;
    this.#loads.clear();
  }

  requestOf(navigation: Navigation): Request | undefined {
    return [...this.#requests].find(([, known]) => known === navigation)?.[0];
  }

  get isFetching(): boolean {
    return [...this.#fetches.values()].some((deadline) => deadline > Date.now());
  }

  /** Whether a step has failed, or is overdue, that no proxied page can do without. */
  get doomed(): boolean {
    const { registrations, sharedWorkers, transports } = this.visit;
    const overdue = [...this.#pending].flatMap(([id, { deadline }]) =>
      typeof id === 'string' && deadline < Date.now() ? [this.#records.get(id)] : [],
    );
    const isLost = (step: { state?: string }): boolean =>
      step.state === 'failed' || step.state === 'dropped' || overdue.includes(step);
    const dials = relayDials(this.visit).filter(
      ({ late, destinations }) => late || destinations.length > 0 || transports.length > 0,
    );
    // A page may try another worker, transport or relay. bare-mux only tries the same shared worker again.
    return (
      [registrations, transports].some((list) => list.length > 0 && list.every(isLost)) ||
      (sharedWorkers.some(isLost) && !sharedWorkers.some(({ state }) => state === 'done')) ||
      (dials.length > 0 && dials.every(({ trouble, carried, stoodIn }) => trouble && !carried && !stoodIn))
    );
  }

  #saw(sighting: Sighting, frame: Frame): void {
    const { visit } = this;
    const { type, id = '', state, text = '', error } = sighting;
    const url = resolveUrl(sighting.url, visit.url);
    const isOwn =
      !url || !sighting.url?.includes(':') || this.perimeter.isOwn(url) || this.perimeter.isRelay(url);
    if (type === 'violation' && !isOwn) return;
    if (type !== 'config') this.#note(state === 'failed' || state === 'dropped' || type === 'violation');
    if (state === 'pending' || state === 'installing') {
      // The probes have a time limit of their own.
      this.#pending.set(id, { frame, deadline: Date.now() + this.#timeout * (type === 'probing' ? 1.5 : 1) });
    } else this.#pending.delete(id);

    const record = <T extends object>(list: T[], item: T): void => {
      const known = this.#records.get(id);
      if (known) return void Object.assign(known, item);
      if (list.length < MAX_RECORDS) this.#records.set(id, keep(list, item));
    };
    if (type === 'busy' && url) this.#endless.add(url);
    // A site host's worker says nothing of how the page is set up.
    if (type === 'register' && url && !new URL(url).pathname.startsWith(OWN_PATH)) {
      // The browser's word may have come before the page's.
      const isActive = (this.#records.get(id) as Registration | undefined)?.state === 'done';
      record(visit.registrations, { url, scope: text, state: isActive ? 'done' : state, error });
      this.#attachExceptions();
      if (state === 'done') void this.#readConfigs(url);
    }
    if (type === 'shared' && url) record(visit.sharedWorkers, { url, state });
    if (type === 'violation' && /script|worker|frame|child|connect/.test(text))
      keep(visit.refusals, `The policy's ${text} refused ${sighting.url?.slice(0, 120)}`);
    if (type === 'probing') {
      this.proxied = { frame, runtime: text };
      this.#lastProgress = Date.now() + this.#timeout;
    }
    if (type === 'results') this.proxied = { ...this.proxied, frame, results: parseResults(text) };
    if (type === 'config') this.#addConfig(text, url ?? visit.url);
    if (type === 'transport') {
      const call = parseTransportCall(text, visit.sharedWorkers.at(-1)?.url ?? visit.url);
      record(visit.transports, { ...call, state, error });
    }
  }

  /** Waits until `done`, until nothing has been under way for `quiet()` milliseconds, or for `limit`. */
  async until(done: () => unknown, quiet: () => number, limit: number): Promise<void> {
    const began = Date.now();
    const since = (time: number): number => Date.now() - Math.max(began, time);
    while (!done() && !this.closed && since(0) < limit) {
      // bare-mux tries a dead worker again for ever.
      if (this.doomed && since(this.#lastProgress) >= Math.min(quiet(), GIVE_UP_MS)) return;
      const busy = [...this.#pending].some(
        ([key, { deadline }]) =>
          deadline > Date.now() && (typeof key === 'string' || !this.#endless.has(key.url())),
      );
      if (!busy && since(this.#lastEvent) >= quiet()) return;
      await sleep(15);
    }
  }
}
