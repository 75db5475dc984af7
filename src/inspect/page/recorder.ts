// Notes what a browser profile does, and when.
import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext, Frame, Page, Request } from 'playwright-core';
import { stopwatch } from '../../client/limits.js';
import { frameOf } from '../../driver/watch.js';
import type { PageRequest } from './types.js';

const MAX_RECORDS = 5000;
const QUIET_MS = 500;

export interface Seen extends PageRequest {
  /** Whether the proxied page, and not the front end around it, made the request. */
  byPage: boolean;
  /** Whether a service worker answered it with a redirect, and so it never left the browser. */
  ledBack: boolean;
  /** Whether the response is a service worker's. */
  byWorker: boolean;
}

export class Recorder {
  readonly seen: Seen[] = [];
  readonly errors: string[] = [];
  readonly sockets: string[] = [];
  startedAt = Date.now();
  elapsed = stopwatch();
  private readonly open = new Map<Request, Seen>();
  private lastEvent = 0;

  constructor(context: BrowserContext, page: Page, isPage: (frame: Frame | null) => boolean) {
    context.on('request', (request) => {
      // A service worker's own requests are its transport's.
      if (request.serviceWorker() || !request.url().startsWith('http') || this.seen.length >= MAX_RECORDS)
        return;
      const seen: Seen = {
        ...{ url: request.url(), method: request.method(), type: request.resourceType(), status: 0 },
        ...{
          start: this.noteActivity(),
          wait: 0,
          ms: 0,
          requestHeaders: request.headers(),
          responseHeaders: {},
        },
        ...{ byPage: isPage(frameOf(request) ?? null), ledBack: false, byWorker: false },
      };
      this.seen.push(seen);
      this.open.set(request, seen);
    });
    context.on('response', (response) => {
      const seen = this.open.get(response.request());
      if (!seen) return;
      const status = response.status();
      const ledBack =
        status >= 300 &&
        status < 400 &&
        (response.fromServiceWorker() ||
          Boolean(response.headers().location?.startsWith(new URL(page.url()).origin)));
      Object.assign(seen, {
        status,
        ledBack,
        byWorker: response.fromServiceWorker(),
        wait: this.noteActivity() - seen.start,
        responseHeaders: response.headers(),
      });
    });
    context
      .on('requestfinished', (request) => this.end(request))
      .on('requestfailed', (request) => this.end(request));
    context.on('weberror', (thrown) => this.complain(String(thrown.error().message || thrown.error())));
    context.on('console', (message) => {
      // A failed request is reported as such.
      if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
        this.complain(message.text());
    });
    page.on('websocket', (socket) => this.sockets.push(socket.url()));
  }

  /** Leaves out what a front end did before it was given the URL. */
  restart(): void {
    for (const list of [this.seen, this.errors, this.sockets]) list.length = 0;
    this.open.clear();
    Object.assign(this, { startedAt: Date.now(), elapsed: stopwatch(), lastEvent: 0 });
  }

  /** Notes that something happened, and gives the time. */
  noteActivity(): number {
    return (this.lastEvent = this.elapsed());
  }

  private complain(text: string): void {
    if (this.errors.length < MAX_RECORDS) this.errors.push(text.slice(0, 2000));
  }

  private end(request: Request): void {
    const seen = this.open.get(request);
    this.open.delete(request);
    if (!seen) return;
    // The browser aborts a script that came with an error status, and the status says more.
    const error = seen.status >= 400 ? undefined : request.failure()?.errorText;
    Object.assign(seen, { ms: this.noteActivity() - seen.start, error });
  }

  /** Waits for what a page does after its load event, but not for a stream that stays open. */
  async settle(limit: number): Promise<void> {
    const began = this.noteActivity();
    const busy = (): boolean =>
      [...this.open.values()].some(({ status }) => !status) || this.elapsed() - this.lastEvent < QUIET_MS;
    while (busy() && this.elapsed() - began < limit) await sleep(50);
    for (const seen of this.open.values()) seen.ms = this.elapsed() - seen.start;
  }
}
