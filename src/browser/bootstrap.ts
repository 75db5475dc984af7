// The script of the page that stands at a proxied URL until the service worker takes it.
import type { Manifest } from '../protocol/manifest.js';
import { PROBE_HOST } from '../protocol/names.js';
import {
  activated,
  callWorker,
  loadCodec,
  prefixOf,
  startWorker,
} from './engines/service-worker/registration.js';
import { errorPage } from '../protocol/error-page.js';
import { asProxyError, ProxyError } from './errors.js';
import { loadSite } from './site.js';
import { openedByStranger } from './opener.js';

const TRIES_KEY = 'proxyctl.bootstrap.v1';
const MAX_TRIES = 8;
const TRIES_WINDOW_MS = 10_000;

function waitForClick(url: URL): Promise<unknown> {
  const make = (tag: string, textContent: string): HTMLElement =>
    Object.assign(document.createElement(tag), { textContent });
  const button = make('button', 'Open');
  document.title = `Open ${url.host}?`;
  document.body.append(
    make('h1', `Open ${url.host} through this proxy?`),
    make('p', `Another site sent you to ${url.href}`),
    button,
  );
  return new Promise((resolve) => button.addEventListener('click', resolve));
}

/** Where the worker never takes the page, reloading would never end. */
function countTry(): void {
  const recent = (JSON.parse(sessionStorage.getItem(TRIES_KEY) ?? '[]') as [string, number][]).filter(
    ([href, time]) => href === location.href && Date.now() - time < TRIES_WINDOW_MS,
  );
  sessionStorage.setItem(TRIES_KEY, JSON.stringify([...recent, [location.href, Date.now()]]));
  if (recent.length < MAX_TRIES) return;
  const fix =
    'In the developer tools, turn off "Bypass for network"; or open the address from the start page.';
  throw new ProxyError({
    layer: 'worker',
    code: 'worker-bypassed',
    message: 'The service worker runs, but the browser goes around it.',
    fix,
  });
}

/** A proxied URL reaches the server with no password asked, but its relays will want one. */
async function needsLogin({ needsPassword }: Manifest, root: URL): Promise<boolean> {
  const gated = new URL(`proxyctl/explain?host=${PROBE_HOST}&port=80`, root);
  return needsPassword && (await fetch(gated, { cache: 'no-store' })).status === 401;
}

/** No service worker ever sees the request of an `<object>` or `<embed>`, but it sees that of a frame in one. */
function openInFrame(): void {
  const frame = Object.assign(document.createElement('iframe'), { src: location.href });
  frame.style.cssText = 'position:fixed;inset:0;width:100%;height:100%;border:0';
  // The worker takes the referrer for the page that asks.
  history.replaceState(null, '', parent.location.href);
  document.body.append(frame);
}

async function open(): Promise<void> {
  if (/^(object|embed)$/.test(frameElement?.localName ?? '')) return openInFrame();
  const site = await loadSite();
  const { root, manifest } = site;
  const engine = location.href.startsWith(prefixOf(site, 'scramjet')) ? 'scramjet' : 'ultraviolet';
  const { decode } = await loadCodec(site, engine);
  let url: URL;
  try {
    url = new URL(decode(location.href.slice(prefixOf(site, engine).length)));
    if (!/^https?:$/.test(url.protocol)) throw new TypeError();
  } catch {
    const fix = 'It may be cut short, or made with other settings. Enter the address on the start page.';
    throw new ProxyError({
      layer: 'address',
      code: 'bad-link',
      message: 'This link holds no web address.',
      fix,
    });
  }
  if (await openedByStranger(manifest)) await waitForClick(url);
  if (await needsLogin(manifest, root)) {
    return location.replace(
      new URL(`proxyctl/login?${new URLSearchParams({ next: location.pathname + location.search })}`, root),
    );
  }
  if (!navigator.serviceWorker)
    return location.replace(new URL(`?${new URLSearchParams({ url: url.href })}`, root));

  countTry();
  // A front end that frames this URL may be just about to start a worker of its own.
  const theirs = window.top !== window && (await navigator.serviceWorker.getRegistration(location.href));
  if (theirs) await activated(theirs);
  else await callWorker(await startWorker(site, engine), 'admit', location.href);
  location.reload();
}

open().catch((error: unknown) => {
  const root = new URL('..', import.meta.url).href;
  const page = new DOMParser().parseFromString(
    errorPage(asProxyError(error, 'worker').toJSON(), root),
    'text/html',
  );
  document.documentElement.replaceWith(page.documentElement);
});
