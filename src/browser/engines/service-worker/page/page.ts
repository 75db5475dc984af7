// This document or worker, and its line to the service worker.
import { CookieJar } from '../../../../web/cookies.js';
import { CONTROL_PATH } from '../messages.js';
import { PAGE_DATA, type PageData, type PageMessage, type Sender } from '../wire.js';
import type { Global, Page, PageEngine, PageSetup } from './types.js';

export const setup = Reflect.get(self, '__proxyctl') as PageSetup;
/** A srcdoc frame's `location.origin` is "null", and `self.origin` is hooked later. */
export const proxyOrigin: string = location.protocol === 'about:' ? self.origin : location.origin;
export const prefix: string = proxyOrigin + setup.prefix;

const nativeFetch = fetch.bind(self);
const { addEventListener } = EventTarget.prototype;
const { postMessage } = MessagePort.prototype;

export function pageOf(global: object): Page | undefined {
  try {
    return (Reflect.get(global, '__proxyctl') as PageSetup | undefined)?.page;
  } catch {
    // The browser's own error page has another origin.
    return undefined;
  }
}

export function proxiedParent(view: Window): Window | undefined {
  try {
    return view.parent !== view && '__proxyctl' in view.parent ? view.parent : undefined;
  } catch {
    return undefined;
  }
}

const control: Page['control'] = (verb, body) =>
  nativeFetch(prefix + CONTROL_PATH + verb, { method: 'POST', body });

export function createPage(engine: PageEngine): Page {
  const data = Reflect.get(self, PAGE_DATA) as PageData | undefined;
  Reflect.deleteProperty(self, PAGE_DATA);
  const parent = self.document && location.protocol === 'about:' && proxiedParent(window);
  const outer = parent && pageOf(parent);
  if (outer) {
    // A srcdoc frame, which the service worker has not seen being made.
    const { origin, ancestors } = outer;
    const sender: Sender = { url: outer.url().href, origin, ancestors, encoding: 'utf-8' };
    control(`sender?${encodeURIComponent(JSON.stringify(sender))}`).catch(() => {});
    return { ...outer, ancestors: [origin, ...ancestors], needsLogin: false, control, downloads: new Map() };
  }
  const url = (): URL => engine.urlOf(self as Global);
  const { cookies = [], ...rest } = data ?? {};
  return {
    get origin() {
      return url().origin;
    },
    ancestors: [],
    cookieContext: { site: '', sameSite: 'none', partition: '' },
    referrer: '',
    ...rest,
    url,
    jar: new CookieJar(cookies),
    control,
    downloads: new Map(),
  };
}

/** What `reply` gives goes back to the service worker. */
export function listenToWorker(reply: (message: PageMessage) => unknown): void {
  const worker = navigator.serviceWorker as ServiceWorkerContainer | undefined;
  if (!worker) return;
  addEventListener.call(worker, 'message', (event) => {
    const { data, ports } = event as MessageEvent<PageMessage | null>;
    if (!data?.proxyctl) return;
    event.stopImmediatePropagation();
    const value = reply(data);
    if (ports[0]) postMessage.call(ports[0], value);
  });
  // Else they wait for the end of the document, while the worker waits for the reply.
  worker.startMessages();
}
