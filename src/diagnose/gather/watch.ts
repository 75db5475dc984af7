// A cold browser profile that records what a site does, and keeps it from contacting anything else.
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, BrowserContext, Frame, Request } from 'playwright-core';
import { parseResults, type ProbeResult, type Sighting, type SpySettings } from '../../protocol/trials.js';
import { resolveUrl } from './addresses.js';
import { originOf, type Http } from './http.js';
import { parseTransportCall, readSighting, type TransportCall } from './sightings.js';

const MAX_RECORDS = 200;
/** After something has gone wrong, a page that stays still for this long will not recover. */
export const GIVE_UP_MS = 1500;

export interface Registration {
  url: string;
  scope: string;
  state: Sighting['state'];
  error?: string;
}

export interface Navigation {
  url: string;
  status?: number;
  /** Whether the server answered it, and no service worker. */
  byServer: boolean;
  /** The browser's error, or the text of the engine's error page. */
  error?: string;
  top: boolean;
  /** How far the page had come when it navigated. */
  worker: Sighting['state'];
  transport: Sighting['state'];
}

/** What a visitor's first visit came to. */
export interface Visit {
  /** Why the page did not load. */
  error?: string;
  secure: boolean;
  /** The address put into the page's box, if it has one. */
  typed?: string;
  /** The navigation under the prefix that followed; else the last navigation of any kind. */
  landing?: Navigation;
  stray?: Navigation;
  results?: ProbeResult[];
  registrations: Registration[];
  sharedWorkers: { url: string; state: Sighting['state'] }[];
  transports: TransportCall[];
  errors: string[];
  /** What a policy or a header made the browser refuse. */
  refusals: string[];
  /** Plain HTTP that a secure page tried to load. */
  mixed: string[];
}

function keep<T>(list: T[], item: T): void {
  if (list.length < MAX_RECORDS && !list.includes(item)) list.push(item);
}

export function frameOf(request: Request): Frame | undefined {
  try {
    return request.frame();
  } catch {
    // A worker's request has none, nor has the first of a new tab.
    return undefined;
  }
}

export class Watch {
  readonly visit: Visit = {
    secure: false,
    registrations: [],
    sharedWorkers: [],
    transports: [],
    errors: [],
    refusals: [],
    mixed: [],
  };
  /** The engines' configs, as they were stored. */
  readonly configs: Partial<Record<'scramjet' | 'ultraviolet', Record<string, unknown>>> = {};
  readonly navigations: Navigation[] = [];
  /** Scripts and wasm that the page and its workers asked the server for. */
  readonly files: string[] = [];
  /** Requests to other sites, which were stopped. */
  readonly stopped: string[] = [];
  /** The origins that belong to the deployment. */
  readonly origins = new Set<string>();
  results: ProbeResult[] | undefined;
  /** Counts all that has happened, and all that has gone wrong. */
  events = 0;
  mishaps = 0;
  context!: BrowserContext;
  /** Whether a script on another site belongs to the deployment, and whether one that does not was stopped. */
  isOwnScript: (url: string) => boolean = () => false;
  stoppedCode = false;

  readonly #records = new Map<string, object>();
  readonly #pending = new Map<string | Request, Frame | undefined>();
  readonly #answers = new Map<Request, Navigation>();
  /** The scripts of shared workers, whose requests Playwright sees begin and never end. */
  readonly #endless = new Set<string>();
  #lastEvent = Date.now();

  private constructor(private readonly page: string) {}

  static async open(browser: Browser, http: Http, page: string, settings: SpySettings): Promise<Watch> {
    const watch = new Watch(page);
    const agent = await readFile(new URL('../agent.js', import.meta.url), 'utf8');
    const secret = http.secretFor(page);
    const [username = '', password = ''] = Buffer.from(secret?.slice(6) ?? '', 'base64')
      .toString()
      .split(/:(.*)/s);
    const context = (watch.context = await browser.newContext({
      acceptDownloads: false,
      httpCredentials: secret?.startsWith('Basic ')
        ? { username, password, origin: originOf(page) }
        : undefined,
    }));
    context.setDefaultTimeout(http.timeout * 3);
    watch.origins.add(originOf(page));
    watch.#listen();
    await Promise.all([
      context
        .addCookies(http.cookiesFor(page).map(([name, value]) => ({ name, value, url: originOf(page) })))
        .catch(() => {}),
      context.exposeBinding('__proxyctlSend', ({ frame }, data: unknown) =>
        watch.#saw(readSighting(data), frame),
      ),
      context.addInitScript(
        `${agent};__proxyctlDoctor.spy((sighting) => void __proxyctlSend(sighting), ${JSON.stringify(settings)})`,
      ),
      context.route(
        (url) => /^https?:$/.test(url.protocol) && !watch.origins.has(url.origin),
        (route, request) => {
          const isCode = request.resourceType() === 'script' || request.url().endsWith('.wasm');
          if (isCode && watch.isOwnScript(request.url())) return route.continue();
          if (isCode) watch.stoppedCode = true;
          keep(watch.stopped, request.url());
          return route.abort('aborted');
        },
      ),
    ]);
    return watch;
  }

  #stir(mishap = false): void {
    this.events++;
    this.mishaps += Number(mishap);
    this.#lastEvent = Date.now();
  }

  #listen(): void {
    const { context, visit } = this;
    const matters = (request: Request): boolean =>
      /^(document|script|stylesheet|fetch|xhr)$/.test(request.resourceType());
    context.on('weberror', (error) => {
      keep(visit.errors, String(error.error().message || error.error()).slice(0, 300));
      this.#stir(true);
    });
    context.on('page', (page) => {
      // What a document began ends with it.
      const forget = (frame: Frame): void => {
        for (const [key, owner] of this.#pending)
          if (owner === frame && typeof key === 'string') this.#pending.delete(key);
      };
      page.on('framenavigated', forget).on('framedetached', forget);
    });
    context.on('request', (request) => {
      const url = request.url();
      if (!matters(request) || !url.startsWith('http')) return;
      this.#stir();
      // A page may keep a fetch open for good.
      if (!/^(fetch|xhr)$/.test(request.resourceType())) this.#pending.set(request, frameOf(request));
      if (request.isNavigationRequest() && !request.serviceWorker()) this.#navigated(request);
    });
    context.on('response', (response) => {
      const request = response.request();
      const navigation = this.#answers.get(request);
      if (navigation)
        Object.assign(navigation, { status: response.status(), byServer: !response.fromServiceWorker() });
      else if (!response.fromServiceWorker() && /\.(m?js|wasm)$/.test(new URL(request.url()).pathname))
        keep(this.files, request.url());
      if (matters(request)) this.#stir(response.status() >= 400);
    });
    context.on('requestfinished', (request) => this.#pending.delete(request) && this.#stir());
    context.on('requestfailed', (request) => {
      const error = request.failure()?.errorText ?? 'failed';
      const navigation = this.#answers.get(request);
      if (navigation) navigation.error = error;
      if (/mixed-content/.test(error)) keep(visit.mixed, request.url());
      if (/BLOCKED_BY_RESPONSE/.test(error))
        keep(visit.refusals, `${error} for ${request.url().slice(0, 120)}`);
      this.#pending.delete(request);
      if (matters(request)) this.#stir(true);
    });
  }

  #navigated(request: Request): void {
    const navigation: Navigation = {
      url: request.url(),
      byServer: false,
      top: !frameOf(request)?.parentFrame(),
      worker: this.visit.registrations.at(-1)?.state,
      transport: this.visit.transports.at(-1)?.state,
    };
    keep(this.navigations, navigation);
    this.#answers.set(request, navigation);
  }

  requestOf(navigation: Navigation): Request | undefined {
    return [...this.#answers].find(([, known]) => known === navigation)?.[0];
  }

  /** Whether a step has failed that no proxied page can do without. */
  get doomed(): boolean {
    const { registrations, sharedWorkers, transports } = this.visit;
    const isLost = ({ state }: { state?: string }): boolean => state === 'failed' || state === 'dropped';
    return [registrations, sharedWorkers, transports].some(
      (list) => list.some(isLost) && !list.some(({ state }) => state === 'done'),
    );
  }

  #saw(sighting: Sighting | undefined, frame: Frame): void {
    if (!sighting) return;
    const { visit } = this;
    const { type, id = '', state, text = '', error } = sighting;
    const url = resolveUrl(sighting.url, this.page);
    this.#stir(state === 'failed' || state === 'dropped' || type === 'violation');
    if (state === 'pending' || state === 'installing') this.#pending.set(id, frame);
    else this.#pending.delete(id);

    const record = <T extends object>(list: T[], item: T): void => {
      const known = this.#records.get(id);
      if (known) return void Object.assign(known, item);
      if (list.length < MAX_RECORDS) this.#records.set(id, item);
      keep(list, item);
    };
    if (type === 'busy' && url) this.#endless.add(url);
    if (type === 'register' && url) record(visit.registrations, { url, scope: text, state, error });
    if (type === 'shared' && url) record(visit.sharedWorkers, { url, state });
    const isOwn =
      !url || !sighting.url?.includes(':') || this.origins.has(originOf(url)) || this.isOwnScript(url);
    if (type === 'violation' && isOwn && /script|worker|frame|child|connect/.test(text))
      keep(visit.refusals, `The policy's ${text} refused ${sighting.url?.slice(0, 120)}`);
    if (type === 'results') this.results = parseResults(text);
    if (type === 'transport') {
      const call = parseTransportCall(text, visit.sharedWorkers.at(-1)?.url ?? this.page);
      record(visit.transports, { ...call, state, error });
    }
    if (type === 'scramjet' || type === 'ultraviolet') {
      try {
        this.configs[type] ??= { ...JSON.parse(text) };
      } catch {
        // No config, then.
      }
    }
  }

  /** Waits until `done`, until nothing has been under way for `quiet()` milliseconds, or for `limit`. */
  async until(done: () => unknown, quiet: () => number, limit: number): Promise<void> {
    const began = Date.now();
    while (!done() && Date.now() - began < limit) {
      // bare-mux tries a dead worker again for ever.
      if (this.doomed && Date.now() - began >= Math.min(quiet(), GIVE_UP_MS)) return;
      const busy = [...this.#pending.keys()].some(
        (key) => typeof key === 'string' || !this.#endless.has(key.url()),
      );
      if (!busy && Date.now() - Math.max(began, this.#lastEvent) >= quiet()) return;
      await sleep(15);
    }
  }
}
