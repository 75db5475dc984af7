import { toHeaders } from '../../../../transports/headers.js';
import { isomorphicEncode } from '../../../../../web/bytes.js';
import { declaredEncoding, decode, getEncoding, metaEncoding } from '../../../../../web/charset.js';
import { withoutCredentials } from '../../../../../web/url.js';
import { joinBytes } from '../../../../transports/bytes.js';
import { charsetOf, essenceOf } from '../../../../../web/mime.js';
import { mustResolve } from '../context.js';
import { imitate } from '../../../../runtime/hook.js';
import { fire, later } from '../natives.js';
import { eachChunk } from '../net/request.js';
import { fetchNow, type Whole } from '../net/synchronous.js';
import { proxiedFetch } from './fetch.js';

const PROGRESS_EVENTS = ['loadstart', 'progress', 'abort', 'error', 'load', 'timeout', 'loadend'];
const [UNSENT, OPENED, HEADERS_RECEIVED, LOADING, DONE] = [0, 1, 2, 3, 4] as const;

function progress(target: EventTarget, types: string[], loaded = 0, total = 0): void {
  for (const type of types)
    target.dispatchEvent(new ProgressEvent(type, { loaded, total, lengthComputable: total > 0 }));
}

function sizeOf(body: unknown): number {
  if (body instanceof FormData) return [...body.values()].reduce((sum, value) => sum + sizeOf(value), 0);
  return new Blob([body as BlobPart]).size;
}

/** Reads a `blob:` or a `data:` URL at once, with the browser's own XHR. */
export function readLocal(url: string): Whole {
  const xhr = new XMLHttpRequest();
  xhr.open('GET', url, false);
  xhr.overrideMimeType('text/plain; charset=x-user-defined');
  xhr.send();
  const head: Whole['head'] = {
    url,
    status: 200,
    statusText: 'OK',
    headers: [],
    redirected: false,
    kind: 'basic',
  };
  return { head, bytes: isomorphicEncode(xhr.responseText) };
}

class XhrTarget extends EventTarget {}
class Upload extends XhrTarget {}

class Xhr extends XhrTarget {
  #state: number = UNSENT;
  #request = { method: 'GET', url: '', headers: new Headers(), isAsync: true };
  #flight: AbortController | undefined;
  #isUploading = false;
  #response: Pick<Response, 'url' | 'status' | 'statusText' | 'headers'> | undefined;
  #chunks: Uint8Array[] = [];
  #parsed: unknown;
  #overriddenType = '';
  readonly #upload = new Upload();
  #timeout = 0;
  #sentAt = 0;
  #timer: number | undefined;
  declare withCredentials: boolean;
  declare responseType: XMLHttpRequestResponseType;

  static {
    // On the prototype, where libraries look to see what is supported.
    Object.assign(this.prototype, { withCredentials: false, responseType: '' });
  }

  get timeout(): number {
    return this.#timeout;
  }
  set timeout(ms: number) {
    this.#timeout = ms >>> 0;
    this.#watchTime();
  }
  get upload(): EventTarget {
    return this.#upload;
  }
  get readyState(): number {
    return this.#state;
  }
  get status(): number {
    return this.#response?.status ?? 0;
  }
  get statusText(): string {
    return this.#response?.statusText ?? '';
  }
  get responseURL(): string {
    return this.#response?.url ?? '';
  }
  get responseText(): string {
    return this.#text();
  }
  get responseXML(): unknown {
    return this.#state === DONE && ['', 'document'].includes(this.responseType)
      ? (this.#parsed ??= this.#document())
      : null;
  }
  get response(): unknown {
    if (this.responseType === '' || this.responseType === 'text') return this.#text();
    return this.#state === DONE && this.#response ? (this.#parsed ??= this.#parse()) : null;
  }

  open(method: string, url: string, ...[isAsync = true, user, password]: [boolean?, string?, string?]): void {
    const target = mustResolve(url);
    if (typeof user === 'string') target.username = encodeURIComponent(user);
    if (typeof password === 'string') target.password = encodeURIComponent(password);
    this.#reset();
    this.#request = { method, url: target.href, headers: new Headers(), isAsync };
    if (this.#state !== OPENED) this.#enter(OPENED);
  }

  setRequestHeader(name: string, value: string): void {
    this.#mustBeOpen();
    this.#request.headers.append(name, value);
  }

  getResponseHeader(name: string): string | null {
    return new Map(this.#response?.headers).get(`${name}`.toLowerCase()) ?? null;
  }

  getAllResponseHeaders(): string {
    return [...(this.#response?.headers ?? [])].map(([name, value]) => `${name}: ${value}\r\n`).join('');
  }

  overrideMimeType(type: string): void {
    this.#overriddenType = type;
  }

  send(body: Document | BodyInit | null = null): void {
    this.#mustBeOpen();
    if (!this.#request.isAsync) return this.#sendNow();
    const flight = (this.#flight = new AbortController());
    if (/^(?:GET|HEAD)$/i.test(this.#request.method)) body = null;
    if (globalThis.Document && body instanceof Document) body = new XMLSerializer().serializeToString(body);
    this.#isUploading = body !== null;
    progress(this, ['loadstart']);
    if (this.#isUploading) progress(this.#upload, ['loadstart'], 0, sizeOf(body));
    this.#sentAt = performance.now();
    this.#watchTime();
    this.#run(body as BodyInit | null, flight.signal).catch(
      () => this.#flight === flight && this.#fail('error'),
    );
  }

  abort(): void {
    if (this.#flight) this.#fail('abort');
    if (this.#state !== DONE) return;
    this.#reset();
    this.#state = UNSENT;
  }

  #sendNow(): void {
    const { method, url, headers } = this.#request;
    this.#state = DONE;
    const { head, bytes } = url.startsWith('http')
      ? fetchNow({ url, destination: '', headers: [...headers] }, method.toUpperCase())
      : readLocal(url);
    this.#response = { ...head, headers: toHeaders(Object.fromEntries(head.headers)) };
    this.#chunks = [bytes];
    this.#enter(DONE);
    progress(this, ['load', 'loadend'], bytes.length, bytes.length);
  }

  // Any event's handler may abort the request, or open another.
  async #run(body: BodyInit | null, signal: AbortSignal): Promise<void> {
    const { method, url, headers } = this.#request;
    const credentials = this.withCredentials ? 'include' : 'same-origin';
    const response = await proxiedFetch(
      withoutCredentials(new URL(url)),
      { method, headers, body, credentials, signal },
      { url },
    );
    signal.throwIfAborted();
    if (this.#isUploading)
      progress(this.#upload, ['progress', 'load', 'loadend'], sizeOf(body), sizeOf(body));
    signal.throwIfAborted();
    this.#isUploading = false;
    this.#response = response;
    this.#enter(HEADERS_RECEIVED);
    const total = Number(response.headers.get('content-length'));
    let loaded = 0;
    const take = (chunk: Uint8Array): void => {
      signal.throwIfAborted();
      this.#chunks.push(chunk);
      this.#enter(LOADING);
      progress(this, ['progress'], (loaded += chunk.length), total);
    };
    if (response.body) await eachChunk(response.body, take);
    signal.throwIfAborted();
    this.#flight = undefined;
    this.#enter(DONE);
    progress(this, ['load', 'loadend'], loaded, total);
  }

  /** The limit counts from `send`, and may be set after it. */
  #watchTime(): void {
    const flight = this.#flight;
    clearTimeout(this.#timer);
    if (!flight || !this.#timeout) return;
    const left = this.#sentAt + this.#timeout - performance.now();
    this.#timer = later(() => this.#flight === flight && this.#fail('timeout'), left);
  }

  #enter(state: number): void {
    this.#state = state;
    fire(this, 'readystatechange');
  }

  #mustBeOpen(): void {
    if (this.#state !== OPENED || this.#flight)
      throw new DOMException("The object's state must be OPENED.", 'InvalidStateError');
  }

  #reset(): void {
    this.#flight?.abort();
    this.#flight = this.#response = this.#parsed = undefined;
    this.#chunks = [];
  }

  #fail(type: string): void {
    this.#reset();
    this.#enter(DONE);
    if (this.#isUploading) progress(this.#upload, [type, 'loadend']);
    progress(this, [type, 'loadend']);
  }

  #type(): string {
    return this.#overriddenType || (this.#response?.headers.get('content-type') ?? '');
  }

  #text(): string {
    const bytes = joinBytes(this.#chunks);
    const isMarkup =
      this.responseType === 'document' || (!this.responseType && /xml$/.test(essenceOf(this.#type())));
    return decode(
      bytes,
      declaredEncoding(bytes, this.#type()) ??
        getEncoding(charsetOf(this.#response?.headers.get('content-type') ?? '')) ??
        (isMarkup ? metaEncoding(bytes) : undefined) ??
        'utf-8',
    );
  }

  #document(): Document | null {
    const essence = essenceOf(this.#type());
    const isHtml = essence === 'text/html' && this.responseType === 'document';
    if (!globalThis.DOMParser || !(isHtml || essence.endsWith('xml'))) return null;
    const parsed = new DOMParser().parseFromString(this.#text(), isHtml ? 'text/html' : 'application/xml');
    return parsed.querySelector('parsererror') ? null : parsed;
  }

  #parse(): unknown {
    const bytes = joinBytes(this.#chunks);
    if (this.responseType === 'arraybuffer') return bytes.buffer;
    if (this.responseType === 'blob') return new Blob([bytes], { type: essenceOf(this.#type()) });
    if (this.responseType === 'document') return this.#document();
    try {
      return JSON.parse(new TextDecoder().decode(bytes));
    } catch {
      return null;
    }
  }
}

export function installXhr(): void {
  imitate('XMLHttpRequestEventTarget', XhrTarget, [], PROGRESS_EVENTS);
  imitate('XMLHttpRequestUpload', Upload, [], []);
  imitate(
    'XMLHttpRequest',
    Xhr,
    ['UNSENT', 'OPENED', 'HEADERS_RECEIVED', 'LOADING', 'DONE'],
    ['readystatechange'],
  );
}
