// Tries a relay from Node, as the page's transport would use it.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { bareRoute, type BareVersion } from '../../client/bare.js';
import { readSome } from '../../client/streams.js';
import type { RelayOptions, RequestOptions, Route } from '../../client/types.js';
import { WispConnection } from '../../client/wisp-connection.js';
import { wispRoute } from '../../client/wisp.js';
import { asHttp, asWebSocket, hostOf, isLoopback, reachOf, type Reach } from '../../client/urls.js';
import {
  attempt,
  type HttpResponse,
  type HttpClient,
  type Outcome,
  type Trouble,
} from '../../client/http-client.js';
import { within } from '../../driver/within.js';

import type { RelayKind, RelayPlace } from './layout.js';

export interface Lookup {
  name: string;
  byName: Outcome;
  byAddress: Outcome;
}

export interface Relay extends Pick<RelayPlace, 'source' | 'use'> {
  kind: RelayKind;
  url: string;
  reach: Reach;
  /** Of Bare. */
  version?: BareVersion;
  /** The version that it has, where it lacks the one that the page speaks. */
  hasVersion?: BareVersion;
  /** `own-machine` is the code for a loopback address in a remote page, which is not tried. */
  handshake: Outcome<{ about: string }>;
  /** After a failed handshake: a URL that does work, and whether it works when no `Origin` is sent. */
  worksAt?: string;
  worksWithoutOrigin?: boolean;
  /** After a failed WebSocket handshake: the response to a plain GET. */
  plain?: HttpResponse;
  /** What a Bare relay that let the page's cookies or login in says to a request without them. */
  withoutLogin?: Outcome;
  /** The probe site, unless the relay cannot be given one. */
  probe?: string;
  roundtrip?: Outcome;
  site?: Outcome<{ status: number }>;
  lookup?: Lookup;
  largeRequest?: Outcome;
  largeResponse?: Outcome;
  websocket?: Outcome;
  burst?: Trouble[];
  latency?: number;
  idle?: { ms: number; dropped?: string };
}

export interface Caller {
  origin?: string;
  anonymous?: boolean;
}

const BARE_VERSIONS = [3, 2, 1] as const;

export class RelayClient {
  #version: BareVersion = 3;
  #held: { connection: WispConnection; since: number } | undefined;

  constructor(
    readonly kind: RelayKind,
    readonly http: HttpClient,
    readonly page: URL,
  ) {}

  #options(url: string, { origin, anonymous }: Caller): RelayOptions {
    const headers = { ...this.http.headersFor(url, anonymous), ...(origin && { origin }) };
    return {
      headers,
      timeout: this.http.timeout,
      signal: this.http.signal,
      tls: { insecure: this.http.isUntrusted(url) },
    };
  }

  route(url: string, caller: Caller = { origin: this.page.origin }): Route {
    const options = this.#options(url, caller);
    // The stock transports speak version 1.
    return this.kind === 'wisp'
      ? wispRoute(new URL(url), { ...options, version: 1 })
      : bareRoute(new URL(url), options, this.#version);
  }

  /** Whether the relay at `url` lets this caller in. `hold` keeps a Wisp connection open, to see if it lasts. */
  async shake(url: string, caller: Caller, hold = false): Promise<Outcome<{ about: string }>> {
    if (this.kind === 'bare') return this.askBare(url, caller);
    return attempt(async () => {
      const connection = await WispConnection.open(new URL(url), {
        ...this.#options(url, caller),
        version: 1,
      });
      if (hold && !this.#held) this.#held = { connection, since: Date.now() };
      else connection.close();
      return { about: `Wisp, with a window of ${connection.bufferSize} packets` };
    });
  }

  /** A request with no destination, to which only a Bare server responds with a Bare error. */
  async askBare(
    url: string,
    caller: Caller,
    extra = {},
    version = this.#version,
  ): Promise<Outcome<{ about: string; response: HttpResponse }>> {
    const headers = { ...extra, ...(caller.origin && { origin: caller.origin }) };
    const got = await this.http.get(new URL(`v${version}/`, url), {
      headers,
      anonymous: caller.anonymous,
      follow: false,
    });
    if (!got.ok) return got;
    const { response } = got;
    const isBare = [400, 500].includes(response.status) && /"code"\s*:[^]*(bare|header)/i.test(response.body);
    if (!isBare)
      return { ok: false, code: 'handshake', message: `${got.url} responded ${response.status}`, response };
    const allowed = response.headers['access-control-allow-origin'];
    if (
      caller.origin &&
      caller.origin !== new URL(url).origin &&
      allowed !== '*' &&
      allowed !== caller.origin
    ) {
      return { ok: false, code: 'cors', message: `${got.url} sends no CORS header for ${caller.origin}` };
    }
    return { ok: true, about: `Bare v${version}`, response };
  }

  /** The handshake and one round trip, which tell whether the browser has a relay to wait for. */
  async meet(
    place: RelayPlace,
    probeFor: (url: string, reach: Reach) => Promise<URL | undefined>,
  ): Promise<Relay> {
    this.#version = BARE_VERSIONS.find((version) => version === place.version) ?? 3;
    const relay = await this.#find(place);
    const { cookie, authorization } = this.http.headersFor(relay.url);
    if (this.kind === 'bare' && relay.handshake.ok && (cookie ?? authorization))
      relay.withoutLogin = await this.shake(relay.url, { origin: this.page.origin, anonymous: true });
    const probe = relay.handshake.ok ? await probeFor(relay.url, relay.reach) : undefined;
    if (!probe) return relay;
    relay.probe = probe.href;
    const body = Buffer.from(randomBytes(96 * 1024).toString('hex'));
    relay.roundtrip = await this.using(relay, async (route) => {
      // A relay that refuses an upload may hang up on it before its reason can be read.
      await this.send(route, new URL('echo', probe));
      const { text } = await this.send(route, new URL('echo', probe), { method: 'POST', body });
      if (!text.includes(body.toString()))
        throw new Error(`the echo of ${body.length} bytes came back changed`);
      return {};
    });
    return relay;
  }

  /** Where the page was not seen to speak one version, any will do. */
  async #findVersion(relay: Relay, isFixed: boolean): Promise<Relay> {
    const isAbsent = !relay.handshake.ok && [200, 400, 404].includes(relay.handshake.response?.status ?? 0);
    for (const version of isAbsent ? BARE_VERSIONS.filter((other) => other !== this.#version) : []) {
      const handshake = await this.askBare(relay.url, { origin: this.page.origin }, {}, version);
      if (!handshake.ok) continue;
      if (isFixed) return { ...relay, version: this.#version, hasVersion: version };
      return { ...relay, handshake, version: (this.#version = version) };
    }
    return { ...relay, version: this.#version };
  }

  async #find({ urls, source, use, version }: RelayPlace): Promise<Relay> {
    const { kind, page } = this;
    const caller = { origin: page.origin };
    const pageIsHere = (await reachOf(page)) !== 'remote';
    const at = async (url: string): Promise<Relay> => {
      const relay = { kind, url, source, use, reach: await reachOf(url) };
      if (pageIsHere || !isLoopback(hostOf(url))) {
        const met = { ...relay, handshake: await this.shake(url, caller, true) };
        return kind === 'bare' ? this.#findVersion(met, version !== undefined) : met;
      }
      return {
        ...relay,
        handshake: { ok: false, code: 'own-machine', message: `${url} is the visitor's own machine` },
      };
    };
    // Some servers leave an upgrade that they do not know unanswered, so a guess is not waited for in full.
    const tries = urls.map((url) =>
      source === 'certain' || use === 'used'
        ? at(url)
        : within(this.http.timeout / (use === 'unused' ? 10 : 3), at(url)),
    );
    const met = await Promise.all(tries);
    const silent = { ok: false, code: 'timeout', message: 'no response in time' } as const;
    const relay = met.find((one) => one?.handshake.ok) ??
      met[0] ?? { kind, url: urls[0]!, source, use, reach: 'remote', handshake: silent };
    if (relay.handshake.ok) return relay;
    if (source !== 'certain' && use === 'unused') return relay;

    const path = new URL(relay.url).pathname.replace(/\/?$/, '/');
    const spell = kind === 'wisp' ? asWebSocket : asHttp;
    const nearby = [path, `.${path}`, `./${kind}/`].map((reference) => spell(new URL(reference, page).href));
    const tried = !relay.handshake.ok && !['own-machine', 'timeout'].includes(relay.handshake.code);
    const others = new Set([...(tried ? [relay.url.replace(/\/?(\?|$)/, '/$1')] : []), ...nearby]);
    others.delete(relay.url);
    const [works, withoutOrigin, plain] = await Promise.all([
      Promise.all(
        [...others].map(async (url) =>
          (await within(this.http.timeout / 4, this.shake(url, caller)))?.ok ? url : undefined,
        ),
      ),
      tried ? this.shake(relay.url, {}) : undefined,
      tried && kind === 'wisp' ? this.http.get(asHttp(relay.url), { follow: false }) : undefined,
    ]);
    const worksAt = works.find(Boolean);
    // A literal in a script may be only the end of the URL.
    if (
      worksAt &&
      source === 'scripts' &&
      relay.url.endsWith('/') &&
      new URL(relay.url).host === page.host &&
      worksAt.endsWith(path)
    )
      return at(worksAt);
    return {
      ...relay,
      worksAt,
      worksWithoutOrigin: withoutOrigin?.ok,
      plain: plain?.ok ? plain.response : undefined,
    };
  }

  /** `limit` is the milliseconds for the whole exchange. */
  async send(
    route: Route,
    url: URL,
    options: RequestOptions = {},
    limit = this.http.timeout,
  ): Promise<{ status: number; text: string; headerBytes: number }> {
    // Node may collect an AbortSignal.timeout() that only AbortSignal.any() holds.
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new DOMException('Timed out', 'TimeoutError')), limit);
    try {
      const reply = await route.request(url, {
        ...options,
        signal: AbortSignal.any([this.http.signal, late.signal]),
      });
      const { bytes } = await readSome(reply.body, 1024 * 1024);
      return { status: reply.status, text: bytes.toString(), headerBytes: reply.headers.join().length };
    } finally {
      clearTimeout(timer);
    }
  }

  /** Does `work` on a route of its own. */
  async using<T extends object>({ url }: Relay, work: (route: Route) => Promise<T>): Promise<Outcome<T>> {
    const route = this.route(url);
    return attempt(() => work(route)).finally(() => route.close());
  }

  /** Ends the idle connection, once it has been open for `atLeast` milliseconds or has dropped. */
  async release(atLeast = 0): Promise<Relay['idle']> {
    if (!this.#held) return undefined;
    const { connection, since } = this.#held;
    while (!connection.failure && Date.now() - since < atLeast) await sleep(50);
    const idle = { ms: Date.now() - since, dropped: connection.failure?.message };
    connection.close();
    this.#held = undefined;
    return idle;
  }
}
