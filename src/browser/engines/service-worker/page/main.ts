import { partitionChannels } from '../../../runtime/channels.js';
import { hookProperty } from '../../../runtime/hook.js';
import { askForLogin } from '../../../runtime/login-dialog.js';
import { installStackTraces } from '../../../runtime/stack-traces.js';
import { installUploadEvents } from '../../../runtime/upload.js';
import { installWebSocket } from '../../../runtime/websocket.js';
import { patchAttributes } from './attributes.js';
import { patchBlankFrame, watchBlankFrames } from './blank-frames.js';
import { watchNavigations } from './claims.js';
import { patchComputedStyle } from './computed-style.js';
import { patchCookies } from './cookies.js';
import { patchDictionaries } from './dictionaries.js';
import { patchElements } from './elements.js';
import { installEventSource } from '../../../runtime/event-source.js';
import { patchEvents } from './events.js';
import { patchRequests, underlieRequests } from './fetch.js';
import { patchDownloads, patchRevoking } from './files.js';
import { announceForms } from './forms.js';
import { patchMarkup } from './markup.js';
import { patchMessages } from './messages.js';
import { patchMutations } from './mutations.js';
import { createPage, listenToWorker, pageOf, prefix, proxyOrigin, setup } from './page.js';
import { patchScripts } from './scripts.js';
import { patchSerializing } from './serialize.js';
import { patchDatabases, patchWebStorage } from './storage.js';
import { patchHistory, patchTargets } from './targets.js';
import { patchTrustedTypes } from './trusted-types.js';
import type { Global, Page, PageEngine, Realm } from './types.js';
import { connectThroughWorker } from './websocket.js';

const MAX_REPORTS = 50;

const { addEventListener } = EventTarget.prototype;

function patchRealm(realm: Realm): void {
  const { global, engine, page, report } = realm;
  addEventListener.call(global, 'error', (event) => report('error', (event as ErrorEvent).message));
  addEventListener.call(global, 'unhandledrejection', (event) =>
    report('rejection', (event as PromiseRejectionEvent).reason),
  );
  engine.patch(realm);
  installWebSocket(global, () => page().url(), connectThroughWorker(page));
  installStackTraces(global, (url) =>
    url.startsWith(prefix)
      ? engine.realUrl(global, url)
      : url.startsWith(`${proxyOrigin}/`)
        ? undefined
        : url,
  );
  partitionChannels(global, () => `${page().origin}@`);
  patchDatabases(realm);
  patchEvents(realm);
  installUploadEvents(global);
  patchRequests(realm);
  installEventSource(realm.global, () => realm.global.document?.baseURI ?? realm.page().url());
  patchDictionaries(global);
  patchRevoking(global);
  patchTrustedTypes(global);
  if (global.document) {
    announceForms(realm);
    patchCookies(realm);
    patchElements(global, engine.shadow);
    patchComputedStyle(global, prefix);
    patchAttributes(realm);
    patchMutations(realm);
    patchMarkup(global);
    patchSerializing(realm);
    patchScripts(realm);
    patchWebStorage(realm);
    watchBlankFrames(global);
    patchTargets(global, engine.shadow);
    patchHistory(realm);
    patchDownloads(realm);
    patchMessages(realm);
    hookProperty(global.Document.prototype, 'referrer', { get: () => page().referrer });
  }
  if (global !== globalThis) patchBlankFrame(global, prefix);
  engine.afterPatches?.(realm);
}

async function logIn(engine: PageEngine, page: Page): Promise<void> {
  const login = await askForLogin({ url: page.url().href, signal: new AbortController().signal });
  if (!login) return;
  const [username, password] = [login.username, login.password].map(encodeURIComponent);
  location.replace(engine.proxiedUrl(self as Global, Object.assign(page.url(), { username, password }).href));
}

/** Runs once for each document and worker, before the engine's script. */
export function startRuntime(engine: PageEngine): void {
  Object.defineProperty(self, '__proxyctl', { enumerable: false });
  // A front end from a guide may never have started bare-mux, and the engine would throw on finding that out.
  setup.ownNetwork ||= !('SharedWorker' in self && localStorage['bare-mux-path']);
  const own = (setup.page = createPage(engine));
  underlieRequests(own);
  if (self.document) {
    const claim = watchNavigations(own);
    listenToWorker((message) =>
      message.proxyctl === 'cookies' ? own.jar.put(message.changes) : claim(message),
    );
    if (own.needsLogin) addEventListener.call(document, 'DOMContentLoaded', () => void logIn(engine, own));
  }

  let reports = 0;
  // For each global that the engine hooks, blank frames too, before the page's scripts.
  setup.hooked = (global) => {
    const page = (): Page => pageOf(global) ?? own;
    const report = (kind: string, problem: unknown): void => {
      if (++reports > MAX_REPORTS) return;
      const body = JSON.stringify({ kind, url: page().url().href, message: String(problem).slice(0, 2000) });
      page()
        .control('report', body)
        .catch(() => {});
    };
    patchRealm({ global, engine, page, report });
  };
}
