// Where a frame is, and the navigation under way. The engines report here; ProxyFrame passes the news on.
import type { HistoryMove } from '../engines/types.js';
import type { ProxyError } from '../errors.js';
import { FrameHistory } from './history.js';

export interface NavigationListener {
  navigate(): void;
  load(): void;
  urlChange(): void;
  titleChange(): void;
  error(error: ProxyError): void;
}

export interface Attempt {
  signal: AbortSignal;
  done: Promise<void>;
}

interface Pending extends PromiseWithResolvers<void> {
  controller: AbortController;
  committed: boolean;
  undo(): void;
}

export class Navigator {
  readonly history = new FrameHistory();
  title = '';
  loading = false;
  error: ProxyError | null = null;
  /** One that the frame began. A page that leaves by itself has none. */
  #pending: Pending | undefined;
  readonly #waiting: (() => void)[] = [];
  #last: AbortController | undefined;
  /** Where a page said that it is going, until it gets there. */
  #heading: URL | undefined;

  constructor(private readonly listener: NavigationListener) {}

  get url(): URL | null {
    return this.#heading ?? this.history.current;
  }

  /** `step` moves the history. It is taken back if no new page comes, as with a download. */
  begin(step: (history: FrameHistory) => void): Attempt {
    this.cancel();
    const pending: Pending = {
      ...Promise.withResolvers(),
      controller: new AbortController(),
      committed: false,
      undo: this.history.mark(),
    };
    this.#pending = pending;
    this.#last = pending.controller;
    step(this.history);
    this.#start(undefined);
    return { signal: pending.controller.signal, done: pending.promise };
  }

  /** Resolves when a move that an engine makes through its own history has ended. */
  traversal(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #arrived(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  cancel(): void {
    this.#arrived();
    this.#last?.abort();
    this.#pending?.resolve();
    this.#pending = undefined;
  }

  #start(heading: URL | undefined): void {
    [this.#heading, this.loading, this.error] = [heading, true, null];
    this.listener.navigate();
  }

  leaving(url?: URL): void {
    if (!this.#pending) this.#start(url);
  }

  committed(url: URL, how: HistoryMove = 'push'): void {
    const ours = this.#pending?.committed === false;
    const announced = this.url?.href;
    if (this.#pending) this.#pending.committed = true;
    this.#heading = undefined;
    this.history.move(url, ours ? 'replace' : how);
    this.titleChanged('');
    if (!this.loading) this.#start(undefined);
    else if (announced !== url.href) this.listener.urlChange();
  }

  urlChanged(url: URL, how: HistoryMove): void {
    if (this.#pending?.committed === false) return;
    this.history.move(url, how);
    this.#arrived();
    this.listener.urlChange();
  }

  titleChanged(title: string): void {
    if (title === this.title) return;
    this.title = title;
    this.listener.titleChange();
  }

  #end(): Pending | undefined {
    const pending = this.#pending;
    [this.#pending, this.loading] = [undefined, false];
    this.#arrived();
    return pending;
  }

  loaded(): void {
    if (this.#pending?.committed === false) return;
    this.#end()?.resolve();
    this.listener.load();
  }

  stayed(): void {
    // A frame inside the page may download something while the page itself is still loading.
    if (this.#pending ? this.#pending.committed : !this.#heading) return;
    const pending = this.#end();
    this.#heading = undefined;
    pending?.undo();
    pending?.resolve();
    if (this.url) this.listener.load();
  }

  failed(error: ProxyError): void {
    if (this.#heading) this.history.move(this.#heading, 'push');
    this.#heading = undefined;
    this.error = error;
    this.#end()?.reject(error);
    this.listener.error(error);
  }
}
