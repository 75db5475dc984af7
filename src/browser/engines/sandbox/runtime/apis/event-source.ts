import { createParser } from 'eventsource-parser';
import { essenceOf } from '../../../../../web/mime.js';
import { mustResolve } from '../context.js';
import { imitate } from '../../../../runtime/hook.js';
import { fire, later } from '../natives.js';
import { eachChunk } from '../net/request.js';
import { proxiedFetch } from './fetch.js';

const [CONNECTING, OPEN, CLOSED] = [0, 1, 2] as const;

class ProxiedEventSource extends EventTarget {
  readonly url: string;
  readonly withCredentials: boolean;
  readyState: number = CONNECTING;
  readonly #life = new AbortController();
  #lastEventId = '';
  #retryMs = 3000;

  constructor(url: string | URL, init?: EventSourceInit) {
    super();
    this.url = mustResolve(url).href;
    this.withCredentials = Boolean(init?.withCredentials);
    void this.#connect();
  }

  close(): void {
    this.readyState = CLOSED;
    this.#life.abort();
  }

  async #connect(): Promise<void> {
    const isRefused = await this.#listen().catch(() => false);
    if (this.#life.signal.aborted) return;
    if (isRefused) this.close();
    else {
      this.readyState = CONNECTING;
      later(() => void this.#connect(), this.#retryMs);
    }
    fire(this, 'error');
  }

  /** Resolves when the stream ends: with true, if the server does not want another try. */
  async #listen(): Promise<boolean> {
    const headers = {
      accept: 'text/event-stream',
      ...(this.#lastEventId && { 'last-event-id': this.#lastEventId }),
    };
    const credentials = this.withCredentials ? 'include' : 'same-origin';
    const response = await proxiedFetch(this.url, { headers, credentials, signal: this.#life.signal });
    if (response.status !== 200 || essenceOf(response.headers.get('content-type')) !== 'text/event-stream')
      return true;
    this.readyState = OPEN;
    fire(this, 'open');
    const { origin } = new URL(response.url);
    const decoder = new TextDecoder();
    const parser = createParser({
      onRetry: (ms) => (this.#retryMs = ms),
      onEvent: ({ id = this.#lastEventId, event, data }) => {
        this.#lastEventId = id;
        if (this.readyState === OPEN)
          this.dispatchEvent(new MessageEvent(event || 'message', { data, origin, lastEventId: id }));
      },
    });
    await eachChunk(response.body!, (bytes) => parser.feed(decoder.decode(bytes, { stream: true })));
    return false;
  }
}

export function installEventSource(): void {
  imitate('EventSource', ProxiedEventSource, ['CONNECTING', 'OPEN', 'CLOSED'], ['open', 'message', 'error']);
}
