// `fetch` and XHR: what a service worker cannot see or give.
import { parseUrl } from '../../../../web/url.js';
import { hookArguments, hookMethod, hookProperty, override } from '../../../runtime/hook.js';
import { restoreXhrHeaderBytes, withHeaderBytes } from '../../../runtime/response-headers.js';
import { ABORT_HEADER, OPAQUE_HEADER } from '../wire.js';
import { prefix } from './page.js';
import type { Page, Realm } from './types.js';

const { Request, Response, XMLHttpRequest } = self;
const { addEventListener } = EventTarget.prototype;
const { setRequestHeader } = XMLHttpRequest.prototype;
const urlOf = Object.getOwnPropertyDescriptor(Request.prototype, 'url')!.get!;

const newId = (): string => Math.random().toString(36).slice(2);
const opaque = (): Response => override(Response.error(), { type: 'opaque', clone: opaque });

/** Hooks that lie under the engine's, and so see proxied URLs. */
export function underlieRequests({ control }: Page): void {
  const abort = (id: string): void => void control(`abort/${id}`).catch(() => {});

  hookMethod(self, 'fetch', async (_, [input, init], native) => {
    const request = new Request(input, init);
    const id = newId();
    const isProxied = urlOf.call(request).startsWith(prefix);
    const mayAbort = isProxied && (init?.signal || input instanceof Request);
    if (mayAbort) request.headers.set(ABORT_HEADER, id);
    const response: Response = await native(request).catch((error: unknown) => {
      if (mayAbort && request.signal.aborted) abort(id);
      throw error;
    });
    if (response.headers.has(OPAQUE_HEADER)) return opaque();
    return isProxied ? withHeaderBytes(response) : response;
  });
  restoreXhrHeaderBytes();

  const waiting = new WeakMap<XMLHttpRequest, string>();
  function giveUp(this: XMLHttpRequest): void {
    const id = waiting.get(this);
    if (waiting.delete(this)) abort(id!);
  }
  function forget(this: XMLHttpRequest): void {
    waiting.delete(this);
  }
  hookArguments(XMLHttpRequest.prototype, 'open', (_, request) => giveUp.call(request));
  hookArguments(XMLHttpRequest.prototype, 'send', (_, request) => {
    const id = newId();
    setRequestHeader.call(request, ABORT_HEADER, id);
    waiting.set(request, id);
    for (const type of ['abort', 'timeout']) addEventListener.call(request, type, giveUp);
    addEventListener.call(request, 'load', forget);
  });
}

export function patchRequests({ global, engine, page }: Realm): void {
  const base = (): string => global.document?.baseURI ?? page().url().href;
  // The browser would put them into the proxied URL, as a login for the proxy.
  hookArguments(global.XMLHttpRequest.prototype, 'open', (args) => {
    // No service worker sees a page's synchronous request. Scramjet's way around that needs isolation.
    if (args.length > 2 && !args[2] && global.document && !crossOriginIsolated)
      page()
        .control('synchronous')
        .catch(() => {});
    const [username, password] = args.splice(3).map((text) => encodeURIComponent(text ?? ''));
    const url = (username || password) && parseUrl(args[1], base());
    if (url) args[1] = Object.assign(url, { username, password: password ?? '' }).href;
  });
  // Unlike a link's, this URL is in UTF-8 whatever the page is in.
  hookArguments(global, 'fetch', (args) => {
    if (typeof args[0] === 'string' && /\?.*[^\0-\x7f]/s.test(args[0]))
      args[0] = parseUrl(args[0], base())?.href ?? args[0];
    const referrer = args[1]?.referrer && parseUrl(args[1].referrer, base());
    if (referrer?.origin === page().origin && !(args[1] instanceof global.Request))
      args[1] = { ...args[1], referrer: engine.proxiedUrl(global, referrer.href) };
  });
  hookProperty(global.Response.prototype, 'type', {
    get: (response, native) =>
      native() === 'basic' && /^https?:/.test(response.url) && new URL(response.url).origin !== page().origin
        ? 'cors'
        : native(),
  });
}
