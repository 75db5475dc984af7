// How doctor and inspect fetch a deployment's own files and routes: limited in time and size, and careful about who gets a secret.
import { setMaxListeners } from 'node:events';
import { Agent, fetch } from 'undici';
import { codeOf, messageOf } from '../errors.js';
import { packageJson } from '../package.js';
import { ClientError } from './errors.js';
import type { TlsOptions } from './types.js';
import { isSameSite, lookup, originOf } from './urls.js';

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_REDIRECTS = 8;
const EXCERPT = 16 * 1024;

export interface HttpResponse {
  status: number;
  /** By their names in lower case. */
  headers: Record<string, string>;
  /** The start of the body. */
  body: string;
}

/** Why an exchange failed. `code` is a system error's or a ClientError's. */
export interface Trouble {
  code: string;
  message: string;
  layer?: string;
  response?: HttpResponse;
}

export type Outcome<T = object> = ({ ok: true } & T) | ({ ok: false } & Trouble);

export interface Download {
  /** After redirects. A redirect to another site is not followed, and comes back as the response. */
  url: string;
  response: HttpResponse;
  bytes: Buffer;
}

export interface GetOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  anonymous?: boolean;
  follow?: boolean;
}

export function troubleOf(error: unknown): Trouble {
  if (error instanceof ClientError) {
    const { code, message, layer, response } = error;
    const headers = Object.fromEntries(
      response?.headers.map(([name, value]) => [name.toLowerCase(), value]) ?? [],
    );
    return { code, message, layer, response: response && { ...response, headers } };
  }
  if ((error as Error).name === 'TimeoutError') return { code: 'timeout', message: 'no response in time' };
  const cause = (error as Error).cause ?? error;
  const code = codeOf(cause) ?? 'failed';
  return { code, message: messageOf(cause) || code };
}

export async function attempt<T extends object>(work: () => Promise<T>): Promise<Outcome<T>> {
  try {
    return { ok: true, ...(await work()) };
  } catch (error) {
    return { ok: false, ...troubleOf(error) };
  }
}

const failure = (code: string, message: string): Error => Object.assign(new Error(message), { code });

export class HttpClient {
  /** The `Authorization` header, by the origin that may see it. */
  readonly #secrets = new Map<string, string>();
  readonly #cookies = new Map<string, Map<string, string>>();
  readonly #untrusted = new Set<string>();
  readonly #closing = new AbortController();
  /** Ends when the client is closed. */
  readonly signal: AbortSignal = this.#closing.signal;
  readonly #strict: Agent;
  readonly #lenient: Agent;

  /** `timeout` is the milliseconds for one request, its redirects and body included. */
  constructor(
    readonly timeout: number,
    readonly tls: TlsOptions = {},
  ) {
    const agent = (rejectUnauthorized: boolean): Agent =>
      new Agent({
        connections: 6,
        maxHeaderSize: 128 * 1024,
        connect: { ca: tls.ca, rejectUnauthorized, lookup },
      });
    setMaxListeners(0, this.signal);
    this.#strict = agent(!tls.insecure);
    this.#lenient = agent(false);
  }

  authorize(url: string | URL, header: string): void {
    this.#secrets.set(originOf(url), header);
  }

  sendPassword(url: string | URL, password: string): void {
    // Node writes a header's characters as single bytes.
    this.authorize(url, `Bearer ${Buffer.from(password).toString('latin1')}`);
  }

  /** Carries on past a certificate that has been reported, but sends nothing secret behind it. */
  overlookCertificate(url: string | URL): void {
    this.#untrusted.add(originOf(url));
  }

  isUntrusted(url: string | URL): boolean {
    return this.#untrusted.has(originOf(url));
  }

  /** How to check a server's certificate, for a connection that is made elsewhere. */
  tlsFor(url: string | URL): TlsOptions {
    return { ...this.tls, insecure: this.tls.insecure || this.isUntrusted(url) };
  }

  setCookie(url: string | URL, name: string, value: string): void {
    const jar = this.#cookies.get(originOf(url)) ?? new Map<string, string>();
    this.#cookies.set(originOf(url), jar.set(name, value));
  }

  cookiesFor(url: string | URL): [string, string][] {
    return [...(this.#cookies.get(originOf(url)) ?? [])];
  }

  secretFor(url: string | URL): string | undefined {
    return this.isUntrusted(url) ? undefined : this.#secrets.get(originOf(url));
  }

  /** The headers that a visitor who has opened the page would send. */
  headersFor(url: string | URL, anonymous = false): Record<string, string> {
    const headers: Record<string, string> = {
      'user-agent': `Mozilla/5.0 proxyctl-doctor/${packageJson.version}`,
    };
    if (anonymous) return headers;
    const authorization = this.secretFor(url);
    const cookie = this.cookiesFor(url)
      .map((pair) => pair.join('='))
      .join('; ');
    return { ...headers, ...(authorization && { authorization }), ...(cookie && { cookie }) };
  }

  get(url: string | URL, options: GetOptions = {}): Promise<Outcome<Download>> {
    return attempt(() => this.download(new URL(url), options));
  }

  /** As `get`, but it rejects with the error. */
  async download(
    url: URL,
    { headers, anonymous, follow = true, ...request }: GetOptions = {},
  ): Promise<Download> {
    const signal = AbortSignal.timeout(this.timeout);
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const response = await fetch(url, {
        ...request,
        headers: { ...this.headersFor(url, anonymous), ...headers },
        redirect: 'manual',
        dispatcher: this.isUntrusted(url) ? this.#lenient : this.#strict,
        signal,
      });
      for (const line of anonymous ? [] : response.headers.getSetCookie()) {
        const [, name, value = ''] = /^([^=;]+)=([^;]*)/.exec(line) ?? [];
        if (name) this.setCookie(url, name, value);
      }
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        if ((size += chunk.length) > MAX_BYTES) throw failure('too-large', 'the response runs past 16 MiB');
        chunks.push(chunk);
      }
      const location = response.status >= 300 && response.status < 400 && response.headers.get('location');
      const next = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!follow || !next || !isSameSite(next, url)) {
        const bytes = Buffer.concat(chunks);
        const { status } = response;
        const body = bytes.toString('utf8', 0, EXCERPT);
        return {
          url: url.href,
          bytes,
          response: { status, headers: Object.fromEntries(response.headers), body },
        };
      }
      url = next;
    }
    throw failure('redirects', `it redirects without end, last to ${url.href}`);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.allSettled([this.#strict.destroy(), this.#lenient.destroy()]);
  }
}
