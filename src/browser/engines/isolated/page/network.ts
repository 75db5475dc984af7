// The site's worker sees `fetch` and XHR as they are. These hooks cover what the browser decides before or after it.
import { isHttp, withoutCredentials } from '../../../../web/url.js';
import {
  hookArguments,
  hookConstructor,
  hookMethod,
  hookProperty,
  removeApi,
} from '../../../runtime/hook.js';
import { installEventSource } from '../../../runtime/event-source.js';
import { restoreXhrHeaderBytes, withHeaderBytes } from '../../../runtime/response-headers.js';
import { installUploadEvents } from '../../../runtime/upload.js';
import { installWebSocket, type Connect } from '../../../runtime/websocket.js';
import type { SocketMessage } from '../messages.js';
import { LOGIN_HEADER, toHost } from '../urls.js';
import { around, isWindow, page, resolve } from './context.js';
import { prototypeOf } from './urls.js';

/** The site's own URLs go on the site host, where the browser takes them for same-origin. */
function requestUrl(given: unknown): unknown {
  if (given instanceof Request || Object.prototype.toString.call(given) === '[object Request]') return given;
  const text = `${given}`;
  const url = resolve(text);
  return url && isHttp(url) ? (toHost(page.config, url) ?? url.href) : text;
}

function mapRequest(args: unknown[]): unknown[] {
  if (args.length === 0) return args;
  const init = args[1] as RequestInit | undefined;
  const referrer = init?.referrer && !(init instanceof Request) && requestUrl(init.referrer);
  return [requestUrl(args[0]), referrer ? { ...init, referrer } : init];
}

/** A page's socket has a port to the broker. A worker's goes by way of the link frame. */
const connect: Connect = (url, protocols, events) => {
  let port: MessagePort | BroadcastChannel;
  if (isWindow) {
    const { port1, port2 } = new MessageChannel();
    page.broker.tell('socket', { url: url.href, protocols, port: port2 });
    port = port1;
  } else {
    const { link, id } = page.config;
    const announcer = new BroadcastChannel(link);
    port = new BroadcastChannel(`${link} ${crypto.randomUUID()}`);
    announcer.postMessage({ url: url.href, protocols, page: id, link, channel: port.name });
    announcer.close();
  }
  port.onmessage = ({ data: [name, ...values] }: MessageEvent<SocketMessage>) => {
    Reflect.apply(events[name as keyof typeof events], events, values);
    if (name === 'close') port.close();
  };
  return {
    send: (data) => port.postMessage(['send', data]),
    close: (code, reason) => port.postMessage(['close', code, reason]),
  };
};

function hookFetch(): void {
  hookConstructor(self, 'Request', (args, native) => native(...mapRequest(args)));
  hookMethod(self, 'fetch', (_, args, native) => {
    let mapped;
    try {
      mapped = mapRequest(args);
    } catch (error) {
      return Promise.reject(error);
    }
    const [input, init] = mapped as [Request | string, RequestInit?];
    const signal = init?.signal ?? (input as Request)?.signal;
    const response: Promise<Response> = native(...mapped).then(withHeaderBytes);
    if (!isWindow || !signal) return response;
    const abort = (): void => page.broker.tell('abort', resolve((input as Request).url ?? input)?.href ?? '');
    signal.addEventListener('abort', abort);
    return response.finally(() => signal.removeEventListener('abort', abort));
  });
  // To the browser, all that a worker makes is same-origin.
  hookProperty(Response.prototype, 'type', {
    get: ({ url }, native) =>
      native() === 'basic' && /^http/.test(url) && !url.startsWith(`${self.origin}/`) ? 'cors' : native(),
  });
  hookArguments(Response, 'redirect', (args) => (args[0] = resolve(`${args[0]}`)?.href ?? args[0]));
}

function hookXhr(): void {
  const unsent = new WeakSet<XMLHttpRequest>();
  const urls = new WeakMap<XMLHttpRequest, string>();
  const prototype = prototypeOf('XMLHttpRequest') as XMLHttpRequest;
  hookMethod(prototype, 'open', (request, args, native) => {
    const url = args.length > 1 ? resolve(`${args[1]}`) : undefined;
    unsent.delete(request);
    if (!url || !isHttp(url)) return native(...args);
    // The browser would answer a challenge itself, and it never sees one.
    const [name, password] = args.splice(3).map((text) => encodeURIComponent(text ?? ''));
    const login = name || password ? `${name}:${password ?? ''}` : `${url.username}:${url.password}`;
    const { href, origin } = withoutCredentials(url);
    urls.set(request, href);
    native(...args.with(1, requestUrl(href)));
    if (login !== ':' && origin === page.config.origin) request.setRequestHeader(LOGIN_HEADER, login);
    // Chromium sends a page's synchronous request past the worker. In Firefox the page hangs.
    if (isWindow && args.length > 2 && !args[2]) unsent.add(request);
  });
  restoreXhrHeaderBytes();
  hookArguments(prototype, 'send', (_, request) => {
    if (!unsent.has(request)) return;
    const message = 'This page makes a synchronous request, which needs the session engine.';
    page.broker.tell('error', { kind: 'hook', message });
    page.broker.tell('synchronous', undefined);
    throw new DOMException(message, 'NetworkError');
  });
  hookArguments(
    prototype,
    'abort',
    (_, request) =>
      isWindow && request.readyState === 1 && page.broker.tell('abort', urls.get(request) ?? ''),
  );
}

export function installNetwork(): void {
  hookFetch();
  hookXhr();
  installUploadEvents(globalThis);
  installEventSource(globalThis, around.base);
  // A cache knows a request by its URL, which has to be the same however the page spells it.
  for (const name of ['match', 'matchAll', 'add', 'put', 'delete', 'keys'])
    hookArguments(
      prototypeOf('Cache'),
      name,
      (args) => args[0] !== undefined && (args[0] = requestUrl(args[0])),
    );
  hookArguments(prototypeOf('Cache'), 'addAll', (args) => (args[0] = Array.from(args[0], requestUrl)));
  hookArguments(prototypeOf('CacheStorage'), 'match', (args) => (args[0] = requestUrl(args[0])));
  installWebSocket(globalThis, around.base, connect);
  // No relay carries it. Sites test for it.
  removeApi(self, 'WebTransport');
}
