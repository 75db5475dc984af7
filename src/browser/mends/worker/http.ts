// The part of HTTP that a browser does for a page, and that both engines do wrongly or not at all.
import { isRedirect } from '../../transports/headers.js';
import type { RawHeaders, RawRequest, RawResponse } from '../../transports/types.js';
import { scope, type MendedEngine, type Send, type WorkerEngine } from '../../worker/types.js';
import { rewriteRefresh } from '../addresses.js';
import {
  COOKIE_PATH,
  DESTINATION_HEADER,
  FOLDER_PATH,
  PAGE_DATA,
  withoutMarks,
  type PageData,
} from '../wire.js';
import { CookieStore } from './cookie-store.js';
import { senderHeaders, usesCookies, type Sender } from './request-headers.js';
import { asUtf8 } from './text.js';

/** The engines rewrite these, though a script that reads them wants the site's own words. */
const READ_BY_SCRIPTS = ['link', 'location', 'content-location'];

/** An event that an engine takes for the real one, but for the given members of its request. */
export function withRequest({ request, clientId }: FetchEvent, changes: Partial<Request>): FetchEvent {
  const get = (_: unknown, key: keyof Request): unknown => {
    const value = changes[key] ?? request[key];
    return typeof value === 'function' ? value.bind(request) : value;
  };
  return { clientId, request: new Proxy(request, { get }) } as FetchEvent;
}

function withTrueDestination(event: FetchEvent): FetchEvent {
  const { destination, mode, headers } = event.request;
  // Chromium calls a module worker's imports workers too, and the engines would start again in each.
  if (destination.endsWith('worker') && mode === 'cors') return withRequest(event, { destination: 'script' });
  const wanted = headers.get(DESTINATION_HEADER) as RequestDestination | null;
  return wanted ? withRequest(event, { destination: wanted, mode: 'no-cors' }) : event;
}

export async function editText(response: Response, edit: (text: string) => string): Promise<Response> {
  return response.body ? new Response(edit(await response.text()), response) : response;
}

/** `firstScript` finds the first of the engine's own scripts in a page that it has rewritten. */
export function mendHttp(name: string, engine: WorkerEngine, firstScript: RegExp): MendedEngine {
  const realUrl = (proxied = ''): URL | undefined => {
    try {
      return proxied.startsWith(engine.prefix) ? new URL(engine.decode(withoutMarks(proxied))) : undefined;
    } catch {
      return undefined;
    }
  };
  const cookies = new CookieStore(name, realUrl);

  async function senderOf({ request, clientId }: FetchEvent): Promise<Sender> {
    const referrer = realUrl(request.referrer);
    const client = realUrl((await scope.clients.get(clientId))?.url);
    const page = request.mode === 'navigate' ? (referrer ?? client) : (client ?? referrer);
    return { page, referrer };
  }

  /** A module of its own that passes the real one on, so that there is one instance however it is imported. */
  function fromFolder(path: string, { destination }: Request): Response {
    const [folder = '', ...rest] = path.split('/');
    const target = engine.encode(decodeURIComponent(folder) + rest.join('/'));
    if (destination !== 'script') return Response.redirect(target);
    const from = JSON.stringify(target);
    return new Response(`import * as all from ${from}; export * from ${from}; export default all.default;`, {
      headers: { 'content-type': 'text/javascript' },
    });
  }

  function forEngine({ 'set-cookie': _, link: _preloads, ...headers }: RawHeaders, url: URL): RawHeaders {
    const { refresh } = headers;
    if (refresh)
      headers.refresh = rewriteRefresh(String(refresh), (to) => engine.encode(new URL(to, url).href));
    // Scramjet keeps only the first of a repeated header.
    const single = (key: string, value: string | string[]): string =>
      [value]
        .flat()
        .slice(0, /^(location|content-(type|length|disposition))$/.test(key) ? 1 : undefined)
        .join(', ');
    return Object.fromEntries(Object.entries(headers).map(([key, value]) => [key, single(key, value)]));
  }

  async function carry(
    event: FetchEvent,
    outgoing: RawRequest,
    send: Send,
  ): Promise<[RawRequest, RawResponse]> {
    const { request, clientId } = event;
    const { url } = outgoing;
    const [jar, sender] = await Promise.all([cookies.jar(), senderOf(event)]);
    const withCookies = usesCookies(request, sender, url);
    const headers = {
      ...outgoing.headers,
      ...senderHeaders(request, sender, url),
      cookie: withCookies && jar.header(url),
      [DESTINATION_HEADER]: undefined,
    };
    const sent = {
      ...outgoing,
      headers: Object.fromEntries(Object.entries(headers).filter(([, value]) => value)) as Record<
        string,
        string
      >,
    };
    const response = await send(sent);
    const lines = withCookies ? [response.headers['set-cookie'] ?? []].flat() : [];
    // The page's next step may be to read them.
    await cookies.setFromServer(lines, url, /^(script)?$/.test(request.destination) ? clientId : '');
    return [sent, response];
  }

  async function respond(original: FetchEvent, send: Send): Promise<Response> {
    const event = withTrueDestination(original);
    const { request } = event;
    const path = request.url.slice(engine.prefix.length);
    if (path.startsWith(FOLDER_PATH)) return fromFolder(path.slice(FOLDER_PATH.length), request);
    if (path.startsWith(COOKIE_PATH)) {
      const query = new URL(request.url).searchParams;
      await cookies.setFromScript(query.get('line')!, new URL(query.get('url')!), event.clientId);
      return new Response(null, { status: 204 });
    }

    let exchange: [RawRequest, RawResponse] | undefined;
    const response = await engine.respond(event, async (outgoing) => {
      const [, raw] = (exchange = await carry(event, outgoing, send));
      return asUtf8(request, { ...raw, headers: forEngine(raw.headers, outgoing.url) });
    });
    if (!exchange || isRedirect(response.status)) return response;
    const [{ url, headers }, raw] = exchange;
    if (request.mode === 'navigate' && response.headers.get('content-type')?.startsWith('text/html')) {
      const jar = await cookies.jar();
      return editText(response, (html) => {
        const visible = jar.forHost(url.hostname).filter(({ httpOnly }) => !httpOnly);
        const data: PageData = { cookies: visible, referrer: headers.referer ?? '' };
        const code = `self.${PAGE_DATA}=${JSON.stringify(data).replaceAll('<', '\\u003c')};document.currentScript.remove()`;
        return html.replace(firstScript, (tag) => `<script>${code}</script>${tag}`);
      });
    }
    for (const key of request.destination ? [] : READ_BY_SCRIPTS) {
      if (raw.headers[key]) response.headers.set(key, [raw.headers[key]].flat().join(', '));
    }
    return response;
  }

  return { ...engine, respond, cookiesFor: async (url) => (await cookies.jar()).header(url) };
}
