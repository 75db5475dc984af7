// Uses a site's own page as a visitor would: opens it, types an address, and sees where that leads.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ElementHandle, Frame, Page, Worker } from 'playwright-core';
import { messageOf } from '../../errors.js';
import type { Http } from './http.js';
import { prefixesOf } from './learn.js';
import type { Crawler } from './site.js';
import { frameOf, GIVE_UP_MS, type Navigation, type Watch } from './watch.js';

/** A pause in a page's start-up that is longer than this counts as its end. */
const SETTLED_MS = 300;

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
    const late = sleep(limit, undefined, { ref: false });
    return Promise.race([(where as Page).evaluate<T>(expression).catch(() => undefined), late]);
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

  async #findBox(): Promise<ElementHandle | undefined> {
    for (const frame of this.page.frames()) {
      if (!(await this.evaluate(frame, '__proxyctlDoctor.findBox() !== null'))) continue;
      return (await frame.evaluateHandle('__proxyctlDoctor.findBox()')).asElement() ?? undefined;
    }
    return undefined;
  }

  async #seekBox(): Promise<ElementHandle | undefined> {
    let box = await this.#findBox();
    const link = box ? undefined : await this.call<string>('findLink');
    if (link) await this.page.goto(link, { waitUntil: 'domcontentloaded' }).then(() => this.settle());
    // A page may draw itself late.
    for (const deadline = Date.now() + GIVE_UP_MS; !box && Date.now() < deadline; await sleep(100))
      box = await this.#findBox();
    return box;
  }

  /** Submits an address, and waits until the page has navigated to it or has stopped trying. */
  async submit(address: string): Promise<void> {
    const { watch } = this;
    try {
      const box = await this.#seekBox();
      if (!box) return;
      await box.fill(address, { force: true, timeout: this.timeout });
      await this.settle();
      this.#submittedAt = watch.navigations.length;
      watch.visit.typed = address;
      const [events, errors] = [watch.events, watch.visit.errors.length];
      this.#mishapsBefore = watch.mishaps;
      const stumbled = (): boolean => watch.mishaps > this.#mishapsBefore;
      const wait = (quiet: number): Promise<void> =>
        watch.until(
          () => this.begun,
          () => (stumbled() ? Math.min(quiet, GIVE_UP_MS) : quiet),
          this.timeout * 3,
        );
      await box.press('Enter', { noWaitAfter: true, timeout: this.timeout });
      // Not every box listens for Enter. Ours does, but may be busy with what the spy cannot see.
      await wait(SETTLED_MS);
      const wasIgnored = watch.events === events && !this.crawler.site.ours;
      if (!wasIgnored) await wait(this.timeout / 3);
      if (this.begun || watch.doomed || watch.visit.errors.length > errors || !(await this.#click(address)))
        return;
      await wait(this.timeout / 3);
    } catch {
      // The page left, or closed, under our hands. What it did until then is on record.
    }
  }

  /** Enter may have reloaded the page, so the box is found and filled anew. */
  async #click(address: string): Promise<boolean> {
    const box = await this.#findBox();
    const frame = await box?.ownerFrame();
    await box?.fill(address, { force: true, timeout: this.timeout });
    return Boolean(
      frame && (await this.evaluate(frame, '__proxyctlDoctor.clickButton(__proxyctlDoctor.findBox())')),
    );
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
    await watch.until(
      () => watch.results ?? failed(),
      () => (hopeless() ? GIVE_UP_MS : this.timeout / (this.crawler.site.ours ? 1 : 3)),
      this.timeout * 3,
    );
    const landing = this.#landing(since);
    if (landing?.status && !landing.byServer && !watch.results)
      await this.#readFailure(landing, landing.status);
    return landing;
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
      stray: landing ? undefined : watch.navigations.slice(this.#submittedAt).at(-1),
    });
  }
}

export function callOf(name: string, args: unknown[]): string {
  return `__proxyctlDoctor.${name}(${args.map((arg) => JSON.stringify(arg) ?? 'undefined').join(', ')})`;
}
