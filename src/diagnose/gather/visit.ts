// Opens a site's own page as a visitor would, and sees where an address that it was given leads.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame, Page, Worker } from 'playwright-core';
import { messageOf } from '../../errors.js';
import { within } from '../../driver/within.js';
import type { Http } from './http.js';
import { prefixesOf } from './learn.js';
import type { Crawler } from './site.js';
import type { Navigation } from './visit-facts.js';
import { frameOf, GIVE_UP_MS, type Watch } from './watch.js';

/** A pause in a page's start-up that is longer than this counts as its end. */
export const SETTLED_MS = 300;

const MAX_FRAMES = 20;

const ERROR_TEXT = `(document.getElementById('errorTrace')?.value || document.body?.innerText || '').trim().slice(0, 400)`;

export class Visitor {
  page!: Page;
  readonly timeout: number;
  #submittedAt = 0;
  #mishapsBefore = 0;

  constructor(
    readonly watch: Watch,
    readonly crawler: Crawler,
    readonly http: Http,
  ) {
    this.timeout = http.timeout;
  }

  /** A page that spins, or that has left, gives undefined. */
  async evaluate<T>(
    where: Page | Frame | Worker,
    expression: string,
    limit = this.timeout,
  ): Promise<T | undefined> {
    const answer = (where as Page).evaluate<T>(expression).catch(() => undefined);
    return within(limit, answer);
  }

  /** Calls a function of src/browser/doctor/agent.ts in the page. */
  call<T>(name: string, args: unknown[] = [], limit?: number): Promise<T | undefined> {
    return this.evaluate<T>(this.page, callOf(name, args), limit);
  }

  async load(url: string, settle = true): Promise<string | undefined> {
    this.page = await this.watch.context.newPage();
    try {
      const status = (await this.page.goto(url, { waitUntil: 'domcontentloaded' }))?.status() ?? 200;
      if (status >= 400) return `it answered the browser with ${status}`;
    } catch (error) {
      return messageOf(error)
        .split('\n')[0]!
        .replace(/^page\.goto: /, '');
    }
    if (settle) await this.settle();
    return undefined;
  }

  settle(): Promise<void> {
    return this.watch.until(
      () => false,
      () => SETTLED_MS,
      this.timeout,
    );
  }

  async open(): Promise<void> {
    const { visit } = this.watch;
    visit.error = await this.load(this.crawler.site.url);
    const secure = visit.error ? undefined : await this.evaluate<boolean>(this.page, 'isSecureContext');
    if (secure === undefined) visit.error ??= 'its scripts never let the browser rest';
    visit.secure = secure === true;
  }

  /** The site's own documents in every tab, this page's first. A proxied page is not one. */
  frames(): Frame[] {
    const prefixes = prefixesOf(this.watch, this.crawler);
    return [...new Set([this.page, ...this.watch.context.pages().toReversed()])]
      .flatMap((page) => page.frames())
      .filter((frame) => !prefixes.some((prefix) => frame.url().startsWith(prefix) && frame.url() !== prefix))
      .slice(0, MAX_FRAMES);
  }

  /** What the page does from now on is its answer to the address. */
  markSubmitted(): void {
    this.#submittedAt = this.watch.navigations.length;
    this.#mishapsBefore = this.watch.mishaps;
  }

  /** Waits until the page has set out for the address, or has been still for `quiet` milliseconds. */
  awaitStart(quiet = this.timeout / 3): Promise<void> {
    return this.watch.until(
      () => this.begun,
      () => (this.watch.mishaps > this.#mishapsBefore ? Math.min(quiet, GIVE_UP_MS) : quiet),
      this.timeout * 3,
    );
  }

  /**
   * Before doctor gives up on a page that is still, waits for its timers, fetches and frames, and
   * for `atLeast` milliseconds. Tells whether the page was waiting for any.
   */
  async outwait(done: () => unknown, atLeast = 0): Promise<boolean> {
    const { watch } = this;
    const began = Date.now();
    const left = (): number => began + this.timeout - Date.now();
    const isWaiting = async (): Promise<boolean> => {
      const frames = watch.context.pages().flatMap((page) => page.frames());
      const asked = frames
        .slice(0, MAX_FRAMES)
        .map((frame) => this.evaluate(frame, callOf('isWaiting', [left()]), left()));
      return (await Promise.all(asked)).includes(true) || watch.isFetching;
    };
    let waited = false;
    for (let busy = false; left() > 0 && !watch.doomed && !(await done()); await sleep(100)) {
      const wasBusy = busy;
      busy = await isWaiting();
      waited ||= busy;
      // What the last timer began may itself set one.
      if (wasBusy && !busy) await this.settle();
      else if (!busy && Date.now() - began >= atLeast) break;
    }
    return waited;
  }

  /** The last navigation since the address was given. */
  get stray(): Navigation | undefined {
    return this.watch.navigations.slice(this.#submittedAt).at(-1);
  }

  /** Whether the page has set out for the address. */
  get begun(): boolean {
    return Boolean(this.#landing() ?? this.watch.results);
  }

  #landing(since = this.#submittedAt): Navigation | undefined {
    const prefixes = prefixesOf(this.watch, this.crawler);
    const proxied = this.watch.navigations
      .slice(since)
      .filter(({ url }) => prefixes.some((prefix) => url.startsWith(prefix) && url !== prefix));
    // A server may answer first with a page that starts the worker and reloads.
    return proxied.findLast(({ url }) => url === proxied[0]!.url);
  }

  /** Waits for the probes in the page that navigation number `since` began, or for its failure. */
  async arrive(since = this.#submittedAt): Promise<Navigation | undefined> {
    const { watch } = this;
    const { mishaps } = watch;
    const failed = (): boolean => {
      const { status = 0, byServer, error } = this.#landing(since) ?? {};
      return error !== undefined || (status >= 400 && !byServer);
    };
    const hopeless = (): boolean =>
      watch.mishaps > mishaps ||
      (this.#landing(since)?.byServer ?? (!this.crawler.site.ours || mishaps > this.#mishapsBefore));
    const done = (): unknown => watch.results ?? failed();
    const wait = (quiet: number): Promise<void> =>
      watch.until(done, () => (hopeless() ? Math.min(quiet, GIVE_UP_MS) : quiet), this.timeout * 3);
    await wait(this.timeout / (this.crawler.site.ours ? 1 : 3));
    // A slow relay keeps a page on its way with nothing to be seen of it.
    const mayCome = !this.crawler.site.ours && !this.#landing(since)?.byServer;
    if (mayCome && (await this.outwait(done))) await wait(SETTLED_MS);
    const landing = this.#landing(since);
    if (landing && !watch.results) landing.sandbox = await this.#sandboxOf(landing);
    if (landing?.status && !landing.byServer && !watch.results)
      await this.#readFailure(landing, landing.status);
    return landing;
  }

  async #sandboxOf(landing: Navigation): Promise<string | undefined> {
    const reading = frameOf(this.watch.requestOf(landing)!)
      ?.frameElement()
      .then((element) => element.getAttribute('sandbox'))
      .catch(() => undefined);
    return (await within(this.timeout, reading)) ?? undefined;
  }

  /** A worker that does not know an address passes it on, so that what seems its answer is the server's. */
  async #readFailure(landing: Navigation, status: number): Promise<void> {
    const request = this.watch.requestOf(landing)!;
    const reading = request
      .response()
      .then((response) => response?.text())
      .catch(() => undefined);
    const [shown, served] = await Promise.all([
      Promise.race([reading, sleep(GIVE_UP_MS)]),
      this.http.get(landing.url),
    ]);
    const isRefusal = status >= 400 && status < 500;
    landing.byServer =
      served.ok && served.answer.status === status && (isRefusal || served.bytes.toString() === shown);
    const frame = frameOf(request);
    if (landing.byServer || status < 400 || !frame) return;
    await frame.waitForLoadState('domcontentloaded', { timeout: this.timeout }).catch(() => {});
    await this.watch.until(
      () => false,
      () => 100,
      GIVE_UP_MS,
    );
    landing.error = (await this.evaluate<string>(frame, ERROR_TEXT)) || `status ${status}`;
  }

  /** A static front end of ours asks for its relay's password once it needs it. */
  async #logIn(password: string): Promise<void> {
    const field = this.page.locator('input[type=password]:visible').first();
    if (this.#landing()?.status === 200 || this.watch.results) return;
    await field
      .fill(password, { timeout: this.timeout })
      .then(() => field.press('Enter'))
      .catch(() => {});
    this.#submittedAt = this.watch.navigations.length;
  }

  /** Gives a page that has navigated with no transport the time to set one late. */
  async awaitTransport(): Promise<void> {
    const { transports } = this.watch.visit;
    const settled = (): unknown => this.watch.results ?? transports.some(({ state }) => state !== 'pending');
    if (this.#landing()) await this.watch.until(settled, () => GIVE_UP_MS, this.timeout);
  }

  /** Notes where the visit led. `wait` is false when it is known that no page can come. */
  async conclude(wait: boolean, password: string | undefined): Promise<void> {
    const { watch } = this;
    if (watch.visit.typed === undefined) return;
    if (wait && password) await this.#logIn(password);
    const landing = wait ? await this.arrive() : this.#landing();
    Object.assign(watch.visit, {
      landing,
      results: watch.results,
      stray: landing ? undefined : this.stray,
    });
  }
}

export function callOf(name: string, args: unknown[]): string {
  return `__proxyctlDoctor.${name}(${args.map((arg) => JSON.stringify(arg) ?? 'undefined').join(', ')})`;
}
