// Our runtime in every proxied page and worker. It runs ahead of the engine, so what it keeps is native.
import { mendAfter, mendBefore } from '../mends/page/index.js';
import { CONTROL_PATH } from '../worker/messages.js';
import { announceForms } from './forms.js';
import { runHooks } from './hooks.js';
import type { HookedRealm, PageSetup } from './types.js';
import { installWebSocket, type Control } from './websocket.js';

const MAX_REPORTS = 50;

const setup = (self as unknown as { __proxyctl: PageSetup }).__proxyctl;
Object.defineProperty(self, '__proxyctl', { enumerable: false });
// A front end from a guide may never have started bare-mux, and the engine would throw on finding that out.
setup.ownNetwork ||= !('SharedWorker' in self && localStorage['bare-mux-path']);
const nativeFetch = fetch.bind(self);
const { addEventListener } = EventTarget.prototype;
const controlUrl = self.origin + setup.prefix + CONTROL_PATH;
const control: Control = (verb, body) => nativeFetch(controlUrl + verb, { method: 'POST', body });
let reports = 0;

setup.hooked = (global, client) => {
  const ownUrl = (of: object): URL =>
    new URL(client?.url ?? (of as { __uv: { meta: { url: URL } } }).__uv.meta.url.href);
  // A blank frame has the address of the page that made it.
  const realm: HookedRealm = {
    global,
    client,
    url: () => (ownUrl(global).protocol === 'about:' ? (pageUrl ?? ownUrl(global)) : ownUrl(global)),
  };
  pageUrl ??= realm.url();
  const report = (kind: string, problem: unknown): void => {
    if (++reports > MAX_REPORTS) return;
    control(
      'report',
      JSON.stringify({ kind, url: realm.url().href, message: String(problem).slice(0, 2000) }),
    ).catch(() => {});
  };
  addEventListener.call(global, 'error', (event) => report('error', (event as ErrorEvent).message));
  addEventListener.call(global, 'unhandledrejection', (event) =>
    report('rejection', (event as PromiseRejectionEvent).reason),
  );

  installWebSocket(realm, control);
  announceForms(global, control);
  mendAfter(realm, setup);
  if (!client) return;
  runHooks(setup.hooks ?? [], client, (name, error) => {
    console.error(`The hook ${name} failed:`, error);
    report('hook', `${name}: ${error}`);
  });
};
let pageUrl: URL | undefined;

mendBefore(setup);
