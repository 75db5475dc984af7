// Opens a site's own pages as a visitor would, and sees where a URL that they were given leads.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame, Page, Worker } from 'playwright-core';
import type { HttpClient } from '../client/http-client.js';
import { OWN_PATH } from '../protocol/sites.js';
import { firstLine } from './browser.js';
import { IN_SESSION, prefixIn } from './engines.js';
import { textOf } from './markup.js';
import { relayDials, type Navigation } from './visit.js';
import { frameOf, GIVE_UP_MS, type Watch } from './watch.js';
import { within } from './within.js';

/** A pause in a page's start-up that is longer than this counts as its end. */
export const SETTLED_MS = 300;

const MAX_FRAMES = 20;
/** A frame that has loaded a proxied URL this often, to no end, reloads itself. */
const MAX_RELOADS = 4;

const ON_SITE_HOST = /^https?:\/\/[\da-f]{32}\./;

const ERROR_TEXT = `(document.getElementById('errorTrace')?.value || document.body?.innerText || '').trim().slice(0, 400)`;

/** What is known of a site before it is opened. */
export interface Hints {
  /** Whether it is a proxyctl site, whose page may be busy with what the spy cannot see. */
  ours: boolean;
  /** URLs under which its files say that proxied pages stand. */
  prefixes(): string[];
}

export class Visitor {
  page!: Page;
  readonly timeout: number;
  #before = { navigations: 0, failures: 0, relayEvents: Infinity };

  constructor(
    readonly watch: Watch,
    readonly http: HttpClient,
    readonly hints: Hints,
  ) {
    this.timeout = http.timeout;
  }

  /** A page that spins, or that has left, gives undefined. */
  async evaluate<T>(
    where: Page | Frame | Worker,
    expression: string,
    limit = this.timeout,
  ): Promise<T | undefined> {
    return within(
      limit,
      (where as Page).evaluate<T>(expression).catch(() => undefined),
    );
  }

  /** Calls a function of src/browser/doctor/agent.ts in the page. */
  call<T>(name: string, args: unknown[] = [], limit?: number): Promise<T | undefined> {
    return this.evaluate<T>(this.page, callOf(name, args), limit);
  }

  /** Opens a URL in a new tab. Gives what went wrong, if anything did. */
  async load(url: string, settle = true): Promise<string | undefined> {
    try {
      this.page = await this.watch.newPage();
      const status = (await this.page.goto(url, { waitUntil: 'commit' }))?.status() ?? 200;
      if (status >= 400) return `it gave the browser a ${status}`;
    } catch (error) {
      return firstLine(error);
    }
    // A script that never arrives, or a page that sends its visitor on, keeps this event away.
    await this.page.waitForLoadState('domcontentloaded', { timeout: this.timeout }).catch(() => {});
    if (settle) await this.settle();
    return undefined;
  }

  settle(): Promise<void> {
    return this.watch.until(
      () => false,
      () => SETTLED_MS,
      this.timeout / 2,
    );
  }

  #prefixes(): string[] {
    const prefixes = [...this.watch.visit.configs.map(({ prefix }) => prefix), ...this.hints.prefixes()];
    return prefixes.filter((prefix) => !this.watch.visit.url.startsWith(prefix));
  }

  /** Whether a URL stands for another site's page. */
  isProxied(url: string): boolean {
    if (this.hints.ours && ON_SITE_HOST.test(url)) return !url.includes(OWN_PATH);
    const prefixes = this.#prefixes();
    const { typed } = this.watch.visit;
    if (IN_SESSION.test(url) || prefixes.some((prefix) => url.startsWith(prefix) && url !== prefix))
      return true;
    return (
      prefixes.length === 0 &&
      typed !== undefined &&
      url.startsWith('http') &&
      prefixIn(url, typed) !== undefined
    );
  }

  /** The site's own documents in this tab, and in those that it opened. A proxied page is not one. */
  frames(): Frame[] {
    const pages = this.watch.context.pages();
    return [this.page, ...pages.slice(pages.indexOf(this.page) + 1).toReversed()]
      .flatMap((page) => page.frames())
      .filter((frame) => !this.isProxied(frame.url()))
      .slice(0, MAX_FRAMES);
  }

  /** What the page does from now on is its reply to the URL. */
  markSubmitted(): void {
    const { navigations, failures, relayEvents } = this.watch;
    this.#before = { navigations: navigations.length, failures, relayEvents };
    this.watch.markSubmitted();
  }

  /** Forgets that a page was given the URL. */
  turnTo(url: string): void {
    this.#before = { navigations: Infinity, failures: this.watch.failures, relayEvents: Infinity };
    this.watch.turnTo(url);
  }

  /** Waits until the page has set out for the URL, or has been still for `quiet` milliseconds. */
  awaitStart(quiet = this.timeout / 3): Promise<void> {
    return this.watch.until(
      () => this.begun,
      () => (this.watch.failures > this.#before.failures ? Math.min(quiet, GIVE_UP_MS) : quiet),
      this.timeout,
    );
  }

  /**
   * Before giving up on a page that is still, waits for its timers, fetches and frames, and for
   * `atLeast` milliseconds. Tells whether the page was waiting for any.
   */
  async outwait(done: () => unknown, atLeast = 0, limit = this.timeout): Promise<boolean> {
    const { watch } = this;
    const began = Date.now();
    const left = (): number => began + limit - Date.now();
    const isWaiting = async (): Promise<boolean> => {
      const asked = this.frames().map((frame) => this.evaluate(frame, callOf('isWaiting', [left()]), left()));
      return (await Promise.all(asked)).includes(true) || watch.isFetching;
    };
    let waited = false;
    for (
      let busy = false;
      left() > 0 && !watch.doomed && !watch.closed && !(await done());
      await sleep(100)
    ) {
      const wasBusy = busy;
      busy = await isWaiting();
      waited ||= busy;
      // What the last timer began may itself set one.
      if (wasBusy && !busy) await this.settle();
      else if (!busy && Date.now() - began >= atLeast) break;
    }
    return waited;
  }

  /** The last navigation since the URL was given. */
  get stray(): Navigation | undefined {
    return this.watch.navigations.slice(this.#before.navigations).at(-1);
  }

  /** Whether the page has set out for the URL: it navigated there, or turned to a relay for it. */
  get begun(): boolean {
    const { proxied, relayEvents, visit } = this.watch;
    const dialled =
      relayEvents > this.#before.relayEvents &&
      relayDials(visit).some(({ destinations, trouble }) => destinations.length > 0 || trouble);
    return Boolean(this.#landing() ?? proxied) || dialled;
  }

  #proxiedSince(since: number): Navigation[] {
    const later = this.watch.navigations.slice(since);
    const shown = this.watch.proxied?.frame.url();
    const ran = later.filter(({ url }) => url === shown);
    const claimed = later.filter(({ url }) => this.isProxied(url));
    const failed = later.filter(({ byServer, status = 0 }) => !byServer && status >= 500);
    const list = [ran, claimed, failed].find(({ length }) => length > 0) ?? [];
    // A server may respond first with a page that starts the worker and reloads.
    return list.filter(({ url }) => url === list[0]!.url);
  }

  #landing(since = this.#before.navigations): Navigation | undefined {
    const loads = this.#proxiedSince(since);
    return (
      loads.findLast(({ status, error }) => loads.length < MAX_RELOADS || status || error) ?? loads.at(-1)
    );
  }

  /** Waits for the probes in the page that navigation number `since` began, or for its failure. */
  async arrive(since = this.#before.navigations): Promise<Navigation | undefined> {
    const { watch } = this;
    const { failures } = watch;
    const { ours } = this.hints;
    const results = (): unknown => watch.proxied?.results;
    const failed = (): boolean => {
      const { status = 0, byServer, error } = this.#landing(since) ?? {};
      return error !== undefined || (status >= 400 && !byServer);
    };
    const hopeless = (): boolean =>
      watch.failures > failures ||
      (this.#landing(since)?.byServer ?? (!ours || failures > this.#before.failures));
    const done = (): unknown => results() ?? this.#proxiedSince(since).length >= MAX_RELOADS;
    // An error page may try again by itself, and work.
    const wait = (quiet: number): Promise<void> =>
      watch.until(
        done,
        () => (failed() || hopeless() ? Math.min(quiet, GIVE_UP_MS) : quiet),
        this.timeout * 1.6,
      );
    await wait(this.timeout / (ours ? 1 : 3));
    // A slow relay keeps a page on its way with nothing to be seen of it.
    const mayCome = !ours && !failed() && !this.#landing(since)?.byServer;
    if (mayCome && (await this.outwait(done, 0, this.timeout / 2))) await wait(SETTLED_MS);
    const landing = this.#landing(since);
    if (landing && !results()) landing.sandbox = await this.#sandboxOf(landing);
    if (landing?.status && !results()) await this.#readFailure(landing, landing.status);
    return landing && { ...landing };
  }

  /** Loads a URL in the frame of the proxied page. Tells whether there is one. */
  steer(url: string): boolean {
    const landing = this.#landing();
    const frame = landing && !landing.top ? frameOf(this.watch.requestOf(landing)!) : undefined;
    if (!frame || frame.isDetached()) return false;
    frame.goto(url, { waitUntil: 'commit' }).catch(() => {});
    return true;
  }

  async #sandboxOf(landing: Navigation): Promise<string | undefined> {
    const reading = frameOf(this.watch.requestOf(landing)!)
      ?.frameElement()
      .then((element) => element.getAttribute('sandbox'))
      .catch(() => undefined);
    return (await within(GIVE_UP_MS, reading)) ?? undefined;
  }

  async #readFailure(landing: Navigation, status: number): Promise<void> {
    // A worker that does not know a URL passes it on, so that what seems its response is the server's.
    landing.byServer ||= this.watch.visit.files.some(({ url }) => url === landing.url);
    if (landing.byServer || status < 400) return;
    const request = this.watch.requestOf(landing)!;
    const frame = frameOf(request);
    const body = request.response().then((response) => response?.text());
    const shown =
      frame?.url() === landing.url && (await this.evaluate<unknown>(frame, ERROR_TEXT, GIVE_UP_MS));
    const text = shown || textOf((await within(GIVE_UP_MS, body).catch(() => '')) ?? '');
    landing.error = String(text).slice(0, 400) || `status ${status}`;
  }

  /** A static front end of ours asks for its relay's password once it needs it. */
  async logIn(password: string): Promise<void> {
    const field = this.page.locator('input[type=password]:visible').first();
    if (this.#landing()?.status === 200 || this.watch.proxied) return;
    await field
      .fill(password, { timeout: this.timeout })
      .then(() => field.press('Enter'))
      .catch(() => {});
    this.#before.navigations = this.watch.navigations.length;
  }

  /** Notes where the URL led. */
  async conclude(): Promise<void> {
    const { watch } = this;
    const { visit } = watch;
    if (visit.typed === undefined) return;
    const landing = this.begun || this.hints.ours ? await this.arrive() : undefined;
    // A page that navigated with no transport may set one late.
    const isSet = (): boolean => visit.transports.some(({ state }) => state !== 'pending');
    if (landing && !watch.proxied && visit.sharedWorkers.length > 0)
      await watch.until(isSet, () => GIVE_UP_MS, this.timeout / 2);
    const { results, runtime } = watch.proxied ?? {};
    Object.assign(visit, { landing, results, runtime, stray: landing ? undefined : this.stray });
  }
}

export function callOf(name: string, args: unknown[]): string {
  return `__proxyctlDoctor.${name}(${args.map((arg) => JSON.stringify(arg) ?? 'undefined').join(', ')})`;
}
