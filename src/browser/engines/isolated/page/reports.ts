// What a page tells the broker of itself, and what the broker asks of it.
import { CookieJar } from '../../../../web/cookies.js';
import type { HistoryMove } from '../../types.js';
import type { PageForBroker, Place } from '../messages.js';
import { toHost } from '../urls.js';
import { around, listen, onDocument, ownHref, page, realLocation, resolve } from './context.js';
import { navigation, type NavigateEvent } from './navigation-api.js';
import { place } from './windows.js';

/** A page counts as loaded this long after its HTML, even if an image never ends. */
const PATIENCE_MS = 10_000;

const nativeEval = eval;
const { setTimeout } = self;

function entryAt(delta: number): { key: string; url: string } | undefined {
  return navigation?.currentEntry ? navigation.entries()[navigation.currentEntry.index + delta] : undefined;
}

function here(type: string | null | undefined): Place {
  const how = (type === 'reload' ? 'replace' : type) as HistoryMove;
  return { url: ownHref(), how, neighbours: [entryAt(-1)?.url, entryAt(1)?.url] };
}

/** For the calls below, whose changes are to reach the frames that share the session. */
const session = (): typeof page => Object.getPrototypeOf(page);

export const brokerCalls: PageForBroker = {
  cookies({ cookies, context }) {
    if (!context) return page.jar.put(cookies);
    if (JSON.stringify(context) !== JSON.stringify(page.cookieContext))
      Object.assign(session(), { jar: new CookieJar(cookies), cookieContext: context });
  },
  async evaluate(js) {
    const value = await nativeEval(around.script(js));
    try {
      return structuredClone(value);
    } catch {
      return JSON.parse(JSON.stringify(value) ?? 'null');
    }
  },
  favicon: () =>
    resolve(document.querySelector('link[rel~=icon i][href]')?.getAttribute('href') ?? '/favicon.ico')
      ?.href ?? '',
  traverse(delta) {
    const { committed, finished } = navigation!.traverseTo(entryAt(delta)!.key);
    for (const outcome of [committed, finished]) outcome.catch(() => {});
  },
  jump(url) {
    realLocation.href = toHost(page.config, new URL(url))!;
    return document.title;
  },
  reload(url) {
    history.replaceState(null, '', url);
    realLocation.reload();
  },
};

export function installReports(): void {
  const isOwn = (): boolean => page.view === globalThis;
  const tell: typeof page.broker.tell = (name, value) => void (isOwn() && page.broker.tell(name, value));
  let title: string | undefined;
  let started: Document | undefined;
  let isLoaded = false;
  const reportTitle = (): void => void (title !== document.title && tell('title', (title = document.title)));
  const observer = new MutationObserver(reportTitle);
  const watchTitle = (): void => {
    if (place()?.outermost !== window) return;
    observer.observe(document.head ?? document, { subtree: true, childList: true, characterData: true });
    reportTitle();
  };
  const loaded = (): void => {
    watchTitle();
    if (!isLoaded) tell('loaded', undefined);
    isLoaded = true;
  };
  onDocument(() => {
    if (started !== document) tell('started', here(navigation?.activation?.navigationType ?? 'push'));
    [started, title] = [document, undefined];
    watchTitle();
  });
  listen<NavigateEvent>(
    'currententrychange',
    ({ navigationType }) => navigationType && tell('moved', here(navigationType)),
    () => navigation,
  );
  listen('DOMContentLoaded', () => (watchTitle(), setTimeout(loaded, PATIENCE_MS)));
  // After the page's own listeners for `load`. A page that stops its loading has none.
  listen('readystatechange', () => document.readyState === 'complete' && setTimeout(loaded));
  listen<PageTransitionEvent>(
    'pagehide',
    ({ persisted, isTrusted }) => isTrusted && !persisted && tell('gone', undefined),
  );
  listen<ErrorEvent>(
    'error',
    ({ message }) => message && page.broker.tell('error', { kind: 'error', message }),
  );
  listen<PromiseRejectionEvent>('unhandledrejection', ({ reason }) =>
    page.broker.tell('error', { kind: 'rejection', message: String(reason?.message ?? reason) }),
  );
}
