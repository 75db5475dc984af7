import { joinBytes } from '../../../../transports/bytes.js';
import { latin1 } from '../../../../transports/headers.js';
import { charsetOf, essenceOf } from '../../mime.js';
import { decodeText } from '../../rewrite/encoding.js';
import { mustResolve } from '../context.js';
import { imitate } from '../../../../runtime/hook.js';
import { fire, later } from '../natives.js';
import { eachChunk } from '../net/request.js';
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

class XhrTarget extends EventTarget {}
class Upload extends XhrTarget {}

class Xhr extends XhrTarget {
  #state: number = UNSENT;
  #request = { method: 'GET', url: '', headers: new Headers(), isAsync: true };
  #flight: AbortController | undefined;
  #isUploading = false;
  #response: Response | undefined;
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
    const address = mustResolve(url);
    const headers = new Headers();
    user ??= decodeURIComponent(address.username);
    password ??= decodeURIComponent(address.password);
    if (user)
      headers.set('authorization', `Basic ${btoa(latin1(new TextEncoder().encode(`${user}:${password}`)))}`);
    address.username = address.password = '';
    this.#reset();
    this.#request = { method, url: address.href, headers, isAsync };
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
    if (!this.#request.isAsync) {
      throw new DOMException('The sandbox engine cannot make a synchronous request.', 'NetworkError');
    }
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

  // Any event's handler may abort the request, or open another.
  async #run(body: BodyInit | null, signal: AbortSignal): Promise<void> {
    const { method, url, headers } = this.#request;
    const credentials = this.withCredentials ? 'include' : 'same-origin';
    const response = await proxiedFetch(url, { method, headers, body, credentials, signal });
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
    return decodeText(
      joinBytes(this.#chunks),
      this.#type(),
      charsetOf(this.#response?.headers.get('content-type') ?? ''),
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
