// A cold browser profile that records what a site does, and keeps it from contacting anything else.
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, BrowserContext, Frame, Request } from 'playwright-core';
import { parseResults, type ProbeResult, type Sighting, type SpySettings } from '../../protocol/trials.js';
import { resolveUrl } from './addresses.js';
import { originOf, type Http } from './http.js';
import { parseTransportCall, readSighting } from './sightings.js';
import type { Navigation, Visit } from './visit-facts.js';

const MAX_RECORDS = 200;
/** A page that fetches one path more often than this is polling. */
const POLL_AFTER = 3;
/** After something has gone wrong, a page that stays still for this long will not recover. */
export const GIVE_UP_MS = 1500;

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
    alerts: [],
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
  /** What is under way, and when doctor stops waiting for it. */
  readonly #pending = new Map<string | Request, { frame: Frame | undefined; deadline: number }>();
  /** A page may keep a fetch open for good, or repeat it for ever. */
  readonly #fetches = new Map<Request, number>();
  readonly #fetched = new Map<string, number>();
  readonly #polls = new WeakSet<Request>();
  readonly #answers = new Map<Request, Navigation>();
  /** The scripts of shared workers, whose requests Playwright sees begin and never end. */
  readonly #endless = new Set<string>();
  #lastEvent = Date.now();

  private constructor(
    private readonly page: string,
    private readonly timeout: number,
  ) {}

  static async open(browser: Browser, http: Http, page: string, settings: SpySettings): Promise<Watch> {
    const watch = new Watch(page, http.timeout);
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
      /^(document|script|stylesheet|fetch|xhr)$/.test(request.resourceType()) && !this.#polls.has(request);
    context.on('weberror', (error) => {
      const message = String(error.error().message || error.error()).slice(0, 300);
      if (visit.errors.includes(message)) return;
      const { url, line } = error.location();
      if (visit.errors.length === 0 && url) visit.firstErrorAt = { url, line: line + 1 };
      keep(visit.errors, message);
      this.#stir(true);
    });
    context.on('page', (page) => {
      // What a document began ends with it.
      const forget = (frame: Frame): void => {
        for (const [key, owner] of this.#pending)
          if (owner.frame === frame && typeof key === 'string') this.#pending.delete(key);
      };
      page.on('framenavigated', forget).on('framedetached', forget);
    });
    context.on('request', (request) => {
      const url = request.url();
      if (!matters(request) || !url.startsWith('http')) return;
      const deadline = Date.now() + this.timeout;
      if (/^(fetch|xhr)$/.test(request.resourceType())) {
        const path = url.split('?')[0]!;
        const count = (this.#fetched.get(path) ?? 0) + 1;
        if (this.#fetched.size < MAX_RECORDS) this.#fetched.set(path, count);
        if (count > POLL_AFTER) return void this.#polls.add(request);
        this.#fetches.set(request, deadline);
      } else this.#pending.set(request, { frame: frameOf(request), deadline });
      this.#stir();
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
    context.on('requestfinished', (request) => {
      this.#fetches.delete(request);
      if (this.#pending.delete(request)) this.#stir();
    });
    context.on('requestfailed', (request) => {
      const error = request.failure()?.errorText ?? 'failed';
      const navigation = this.#answers.get(request);
      if (navigation) navigation.error = error;
      if (/mixed-content/.test(error)) keep(visit.mixed, request.url());
      if (/BLOCKED_BY_RESPONSE/.test(error))
        keep(visit.refusals, `${error} for ${request.url().slice(0, 120)}`);
      this.#pending.delete(request);
      this.#fetches.delete(request);
      if (matters(request)) this.#stir(true);
    });
  }

  #navigated(request: Request): void {
    const navigation: Navigation = {
      url: request.url(),
      byServer: false,
      top: !frameOf(request)?.parentFrame(),
      transport: this.visit.transports.at(-1)?.state,
    };
    keep(this.navigations, navigation);
    this.#answers.set(request, navigation);
  }

  requestOf(navigation: Navigation): Request | undefined {
    return [...this.#answers].find(([, known]) => known === navigation)?.[0];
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
    // A page may try another worker or transport. bare-mux only tries the same shared worker again.
    return (
      [registrations, transports].some((list) => list.length > 0 && list.every(isLost)) ||
      (sharedWorkers.some(isLost) && !sharedWorkers.some(({ state }) => state === 'done'))
    );
  }

  #saw(sighting: Sighting | undefined, frame: Frame): void {
    if (!sighting) return;
    const { visit } = this;
    const { type, id = '', state, text = '', error } = sighting;
    const url = resolveUrl(sighting.url, this.page);
    this.#stir(state === 'failed' || state === 'dropped' || type === 'violation');
    if (state === 'pending' || state === 'installing') {
      // The probes have a time limit of their own.
      const deadline = type === 'busy' ? Infinity : Date.now() + this.timeout;
      this.#pending.set(id, { frame, deadline });
    } else this.#pending.delete(id);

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
      const busy = [...this.#pending].some(
        ([key, { deadline }]) =>
          deadline > Date.now() && (typeof key === 'string' || !this.#endless.has(key.url())),
      );
      if (!busy && Date.now() - Math.max(began, this.#lastEvent) >= quiet()) return;
      await sleep(15);
    }
  }
}
