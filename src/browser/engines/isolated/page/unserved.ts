// In Chromium no worker serves an empty frame, a written one or a `blob:` one. There a policy stops every request,
// and the nearest page that the worker does serve makes it instead.
import { isHttp, parseUrl } from '../../../../web/url.js';
import { defineGlobal, hookMethod, original } from '../../../runtime/hook.js';
import { EMBED_PATH } from '../urls.js';
import { getReal, setBoth, setReal, written } from './attributes.js';
import { isWindow, listen, onDocument, page, resolve, rewriters } from './context.js';
import { markRewritten } from './local-scripts.js';

const POLICY = ['img', 'media', 'font', 'connect', 'style', 'script']
  .map(
    (kind) =>
      `${kind}-src blob: data:${/^s/.test(kind) ? " 'unsafe-inline'" : ''}${kind === 'script' ? " 'unsafe-eval'" : ''}`,
  )
  .concat('default-src blob: data:; frame-src *  blob:')
  .join(';');
const DESTINATIONS: Record<string, string> = {
  img: 'image',
  input: 'image',
  script: 'script',
  link: 'style',
  video: 'video',
  audio: 'audio',
  source: 'video',
};
const EXTERNAL_SCRIPT = /(<script\b[^>]*?\ssrc\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)/i;

/** The hooks would take the policy for a site's, and disarm it. */
const append = isWindow ? original(Node.prototype, 'appendChild') : () => {};

export let isUnserved = false;

export async function fetchEmbedded(url: string, destination: string): Promise<Blob> {
  const response = await page.fetch(`${page.config.host}${EMBED_PATH}${destination}/${url}`);
  if (!response.ok) throw new Error(`Status ${response.status}`);
  return response.blob();
}

async function withBlobs(css: string, base: string, depth: number = 0): Promise<string> {
  const { mapCssUrls } = rewriters();
  const loading = new Map<string, Promise<string>>();
  mapCssUrls(css, (text, isImport) => {
    const url = text[0] === '#' ? undefined : parseUrl(text, base);
    if (url && isHttp(url) && depth < 4)
      loading.set(
        text,
        blobUrl(url, isImport ? 'style' : 'image', depth + 1).catch(() => 'about:invalid'),
      );
  });
  const urls = new Map(
    await Promise.all([...loading].map(async ([text, url]) => [text, await url] as const)),
  );
  return mapCssUrls(css, (text) => urls.get(text));
}

async function blobUrl(url: URL, destination: string, depth?: number): Promise<string> {
  const blob = await fetchEmbedded(url.href, destination);
  if (destination === 'script') return markRewritten(URL.createObjectURL(blob));
  if (destination !== 'style') return URL.createObjectURL(blob);
  return URL.createObjectURL(
    new Blob([await withBlobs(await blob.text(), url.href, depth)], { type: 'text/css' }),
  );
}

/** An element that the policy has stopped loads again from a blob, and the page hears only of that. */
function retry(event: Event): void {
  const element = event.target as HTMLElement;
  const destination = DESTINATIONS[element.localName];
  const name = element.localName === 'link' ? 'href' : 'src';
  const text = destination && event.isTrusted ? written(element, name) : undefined;
  const url = text && !getReal(element, name)?.startsWith('blob:') ? resolve(text) : undefined;
  if (!url || !isHttp(url)) return;
  event.stopImmediatePropagation();
  const fire = (type: string): unknown => element.dispatchEvent(new Event(type));
  blobUrl(url, destination!).then(
    (blob) => {
      if (destination === 'script') {
        const copy = Object.assign(document.createElement('script'), {
          type: getReal(element, 'type') ?? '',
          src: blob,
        });
        copy.onload = copy.onerror = (result) => (copy.remove(), fire((result as Event).type));
        return document.documentElement.append(copy);
      }
      setBoth(element, name, text, blob);
      if (element.localName === 'source') (element.parentNode as HTMLMediaElement).load?.();
    },
    () => fire('error'),
  );
}

async function restyle(): Promise<void> {
  const base = document.baseURI;
  for (const element of document.querySelectorAll('style,[style*="url("]')) {
    const isSheet = element.localName === 'style';
    const css: string = isSheet ? element.textContent! : getReal(element, 'style');
    const changed = await withBlobs(css, base);
    if (changed === css) continue;
    if (isSheet) element.textContent = changed;
    else setReal(element, 'style', changed);
  }
}

let writing: Promise<void> | undefined;

/** What follows a written `<script src>` has to wait until that script is here. */
export function writeInOrder(
  owner: Document,
  markup: string,
  write: (text: string) => void,
  isLast: boolean = false,
): void {
  const isNested = owner.currentScript && !isLast;
  if (!isUnserved || owner !== document || ((!writing || isNested) && !EXTERNAL_SCRIPT.test(markup)))
    return write(markup);
  const mine: Promise<void> = (writing = Promise.resolve(writing).then(async () => {
    let text = '';
    for (let rest = markup, match; ; rest = rest.slice(match.index + match[0].length)) {
      if (!(match = EXTERNAL_SCRIPT.exec(rest))) {
        text += rest;
        break;
      }
      const url = resolve(match[2]!.replace(/^["']|["']$/g, '').replaceAll('&amp;', '&'));
      const blob = url && isHttp(url) && (await blobUrl(url, 'script').catch(() => 'blob:missing'));
      text += rest.slice(0, match.index) + (blob ? `${match[1]}"${blob}" __pc-src=${match[2]}` : match[0]);
    }
    if (writing === mine) writing = undefined;
    write(text);
  }));
}

function stopRequests(): void {
  const meta = document.createElementNS('http://www.w3.org/1999/xhtml', 'meta');
  setReal(meta, 'http-equiv', 'content-security-policy');
  setReal(meta, 'content', POLICY);
  // It counts only in a head, and goes on counting once it is removed.
  const head = document.head ?? document.createElementNS(meta.namespaceURI, 'head');
  const added = head.isConnected ? meta : head;
  append(head, meta);
  if (added === head && document.documentElement) append(document.documentElement, head);
  added.remove();
}

export function installUnserved(isServed: () => boolean): void {
  const own = {
    fetch,
    XMLHttpRequest,
    EventSource,
    Worker,
    SharedWorker: self.SharedWorker,
    FontFace,
    Image,
    Audio,
  };
  const guarded = new WeakSet<Document>();
  onDocument(() => {
    const wasUnserved = isUnserved;
    isUnserved = page.view !== globalThis && !isServed();
    if (isUnserved || wasUnserved)
      for (const [name, value] of Object.entries(own))
        defineGlobal(name, isUnserved ? page.view[name as 'fetch'] : value);
    // A request is made for the window that is its `this`.
    if (isUnserved) defineGlobal('fetch', page.view.fetch.bind(page.view));
    if (isUnserved && !guarded.has(document)) stopRequests();
    guarded.add(document);
  });
  if (!isUnserved) return;
  hookMethod(Navigator.prototype, 'sendBeacon', (_, [url, data], native) =>
    isUnserved ? page.view.navigator.sendBeacon(resolve(`${url}`) ?? url, data) : native(url, data),
  );
  listen('error', (event) => isUnserved && retry(event));
  let timer: ReturnType<typeof setTimeout>;
  listen<SecurityPolicyViolationEvent>('securitypolicyviolation', (event) => {
    event.stopImmediatePropagation();
    clearTimeout(timer);
    timer = setTimeout(restyle);
  });
}
