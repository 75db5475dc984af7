// `fetch` and XHR, in pages and workers. The server applies CORS; these tell it what the page asked for, and show the
// page the response as the site's.
import { pack, type Credentials } from '../../../../protocol/session-link.js';
import {
  ERROR_HEADER,
  RENAMED,
  REQUEST_HEADER,
  RESPONSE_HEADER,
  type ScriptRequest,
} from '../../../../protocol/session-page.js';
import { isHttp, withoutCredentials, withoutFragment } from '../../../../web/url.js';
import { hookArguments, hookConstructor, hookMethod, hookProperty, original } from '../../../runtime/hook.js';
import { nativeFetch } from './native.js';
import type { Urls } from './urls.js';

export const NativeRequest = Request;

const OURS = /^(x-proxyctl-.*|content-security-policy|referrer-policy|x-frame-options|x-accel-buffering)$/;

/** Our gate would take the page's credentials for its own. */
const wireName = (name: string): string => (/^authorization$/i.test(name) ? RENAMED + name : name);

/** The site's headers, of those that came from our server. */
function siteHeaders(received: [string, string][]): [string, string][] {
  const [type, ...exposed] = received.find(([name]) => name === RESPONSE_HEADER)?.[1].split(' ') ?? [];
  return received
    .flatMap(([name, value]): [string, string][] => {
      if (name.startsWith(RENAMED)) return [[name.slice(RENAMED.length), value]];
      const own =
        name === 'server-timing'
          ? /^proxyctl-[^,]*,? ?/
          : name === 'vary'
            ? /,? ?x-proxyctl-request/
            : undefined;
      const rest = own ? value.replace(own, '') : value;
      return OURS.test(name) || (own && !rest) ? [] : [[name, rest]];
    })
    .filter(([name]) => !type || exposed.includes(name))
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

function proxied(urls: Urls, url: URL, credentials: Credentials, policy?: string): string {
  return urls.encode(url, {
    flags: 'a',
    policy,
    credentials: credentials === 'same-origin' ? undefined : credentials,
  });
}

function hookResponses(urls: Urls): void {
  const { prototype } = Response;
  const [urlOf, headersOf] = [original(prototype, 'url', 'get'), original(prototype, 'headers', 'get')];
  const typeOf = (response: Response): string | undefined =>
    headersOf(response).get(RESPONSE_HEADER)?.split(' ', 1)[0];
  const ifOpaque = { status: 0, ok: false, statusText: '', redirected: false, body: null };
  for (const [name, value] of Object.entries(ifOpaque))
    hookProperty(prototype, name, { get: (self, native) => (typeOf(self) === 'opaque' ? value : native()) });
  hookProperty(prototype, 'type', { get: (self, native) => typeOf(self) ?? native() });
  hookProperty(prototype, 'url', {
    get: (self, native) => (typeOf(self) === 'opaque' ? '' : urls.decode(native())),
  });
  const shown = new WeakMap<Response, Headers>();
  hookProperty(prototype, 'headers', {
    get(self, native) {
      if (!shown.has(self))
        shown.set(self, urls.parse(urlOf(self)) ? new Headers(siteHeaders([...native()])) : native());
      return shown.get(self);
    },
  });
}

/** A `Request` holds the site's URL. Only `fetch` proxies it. */
export function hookFetch(urls: Urls): void {
  const headersOf = original(Response.prototype, 'headers', 'get');
  const referrerOf = original(Request.prototype, 'referrer', 'get');
  const resolved = (input: unknown): RequestInfo =>
    Object.prototype.toString.call(input) === '[object Request]'
      ? (input as Request)
      : (urls.resolveUtf8(`${input}`)?.href ?? `${input}`);
  /** A page may name a referrer of its own origin, and the browser takes only one of ours. */
  const accepted = (init?: RequestInit): RequestInit | undefined => {
    if (!init?.referrer) return init;
    const url = urls.resolveUtf8(init.referrer);
    const referrer = url?.origin === urls.here.origin ? urls.encode(url) : undefined;
    return new Proxy({}, { get: (_, key) => (key === 'referrer' ? referrer : Reflect.get(init, key)) });
  };
  hookConstructor(globalThis, 'Request', (args, native) =>
    args.length > 0 ? native(resolved(args[0]), accepted(args[1])) : native(),
  );
  hookResponses(urls);
  hookArguments(Response, 'redirect', (args) => args.length > 0 && (args[0] = resolved(args[0])));

  hookMethod(globalThis, 'fetch', async (_, args) => {
    const request = new NativeRequest(resolved(args[0]), accepted(args[1]));
    const { method, mode, credentials, cache, redirect, keepalive, signal, integrity } = request;
    const url = urls.resolveUtf8(request.url)!;
    if (!isHttp(url)) return nativeFetch(request);
    const headers = new Headers();
    for (const [name, value] of request.headers) headers.set(wireName(name), value);
    // Waiting for a copy would let the page close first, and hold a large file in memory.
    let body: BodyInit | null | undefined = args[1]?.body;
    if (
      Object.prototype.toString.call(body) === '[object FormData]' &&
      /^multipart\/form-data; boundary=----/.test(headers.get('content-type')!)
    )
      headers.delete('content-type');
    else if (
      !/^(GET|HEAD)$/.test(method) &&
      (!body || typeof (body as ReadableStream).getReader === 'function')
    )
      body = request.body === null ? null : await request.blob();
    const asked: ScriptRequest = {
      mode: mode as ScriptRequest['mode'],
      manual: redirect === 'manual',
      headers: [...request.headers.keys()],
    };
    headers.set(REQUEST_HEADER, pack(asked));
    const policy = request.referrer === '' ? 'no-referrer' : request.referrerPolicy || undefined;
    const init = {
      method,
      headers,
      body,
      cache,
      redirect,
      keepalive,
      signal,
      integrity,
      referrer: referrerOf(request) || undefined,
      mode: 'same-origin',
    } as const;
    const response = await nativeFetch(proxied(urls, url, credentials, policy), init);
    if (headersOf(response).has(ERROR_HEADER)) throw new TypeError('Failed to fetch');
    if (response.status === 502 && !headersOf(response).has('server-timing'))
      console.error(
        `A reverse proxy in front of proxyctl refused the response from ${url.host}. Its headers may be too large for proxy_buffer_size.`,
      );
    return response;
  });
}

export function hookXhr(urls: Urls): void {
  const { prototype } = XMLHttpRequest;
  const setHeader = original(prototype, 'setRequestHeader');
  const allHeaders = original(prototype, 'getAllResponseHeaders');
  /** The page's own headers, for each request that goes through the server. */
  const opened = new WeakMap<XMLHttpRequest, string[]>();

  hookMethod(prototype, 'open', (self, args, native) => {
    const url = args.length > 1 ? urls.resolve(`${args[1]}`) : undefined;
    opened.delete(self);
    if (!url || !isHttp(url)) return native(...args);
    const [method, , , username, password] = args;
    for (const [part, value] of Object.entries({ username, password }))
      if (value !== undefined && value !== null) url[part as 'username'] = encodeURIComponent(value);
    native(method, proxied(urls, url, 'same-origin'), ...args.slice(2, 3));
    opened.set(self, []);
  });
  hookMethod(prototype, 'setRequestHeader', (self, args, native) => {
    const names = opened.get(self);
    if (!names || args.length < 2) return native(...args);
    native(wireName(`${args[0]}`), args[1]);
    names.push(`${args[0]}`.toLowerCase());
  });
  hookMethod(prototype, 'send', (self, args, native) => {
    const headers = opened.get(self);
    // It may be set after `open`, too late for the URL.
    const asked: ScriptRequest = { headers, withCredentials: self.withCredentials };
    if (headers && self.readyState === self.OPENED) setHeader(self, REQUEST_HEADER, pack(asked));
    return native(...args);
  });

  const headersOf = (self: XMLHttpRequest): [string, string][] =>
    siteHeaders(
      Array.from((allHeaders(self) as string).matchAll(/(.+?): (.*)\r\n/g), ([, name, value]) => [
        name!,
        value!,
      ]),
    );
  hookMethod(prototype, 'getAllResponseHeaders', (self) =>
    headersOf(self)
      .map(([name, value]) => `${name}: ${value}\r\n`)
      .join(''),
  );
  hookMethod(
    prototype,
    'getResponseHeader',
    (self, [wanted]) => headersOf(self).find(([name]) => name === `${wanted}`.toLowerCase())?.[1] ?? null,
  );
  hookProperty(prototype, 'responseURL', {
    get: (_, native) => native() && withoutFragment(withoutCredentials(new URL(urls.decode(native()))).href),
  });
}
