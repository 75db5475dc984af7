// The files that a page's elements, style sheets and workers name.
import { withoutFragment } from '../../../../../web/url.js';
import { joinBytes } from '../../../../transports/bytes.js';
import { MAX_RESOURCE } from '../../limits.js';
import type { FetchMessage } from '../../messages.js';
import { essenceOf } from '../../../../../web/mime.js';
import { objectUrl, revokeUrl } from '../blob-urls.js';
import { later, nativeFetch } from '../natives.js';
import { checkIntegrity } from './integrity.js';
import { eachChunk, request } from './request.js';

export interface Wanted {
  destination: FetchMessage['destination'];
  /** The element's `crossorigin` attribute. */
  crossOrigin?: string | null;
  integrity?: string | null;
  referrerPolicy?: string;
  signal?: AbortSignal;
}

export interface File {
  /** After redirects. */
  url: string;
  type: string;
  essence: string;
  bytes: Uint8Array<ArrayBuffer>;
}

/** A file is stalled when it has made no headway for this long, or has been coming for `PATIENCE_MS`. */
const STALL_MS = 8000;
const PATIENCE_MS = 60_000;
const HEADWAY = 4096;
/** Beyond this many bytes, the blobs that were used least lately are let go. */
const KEPT_BYTES = 1 << 27;

/** When a script or a style sheet last made headway. One that waits its turn behind others is not stalled. */
let lastHeadway = 0;

async function open(url: string, { destination, crossOrigin, referrerPolicy, signal }: Wanted) {
  if (/^(?:blob|data):/.test(url)) {
    const { headers, body } = await nativeFetch(url, { signal });
    return { url, type: headers.get('content-type') ?? '', body: body! };
  }
  const isCors = typeof crossOrigin === 'string' || destination === 'font';
  const omits = isCors && crossOrigin !== 'use-credentials';
  const mode = destination === 'worker' ? 'same-origin' : isCors ? 'cors' : 'no-cors';
  const { head, body } = await request(
    { url, destination, mode, referrerPolicy, credentials: omits ? 'same-origin' : 'include' },
    signal,
  );
  const type = head.headers.find(([name]) => name === 'content-type')?.[1] ?? '';
  if (head.status >= 200 && head.status < 300) return { url: head.url, type, body };
  void body.cancel();
  throw new TypeError(`${url} did not load (${head.status || 'it belongs to another origin'}).`);
}

export async function download(url: string, wanted: Wanted): Promise<File> {
  const { body, ...file } = await open(url, wanted);
  const blocks = wanted.destination === 'script' || wanted.destination === 'style';
  const chunks: Uint8Array[] = [];
  let size = 0;
  await eachChunk(body, (chunk) => {
    if (blocks && (size === 0 || chunk.length + (size % HEADWAY) >= HEADWAY)) lastHeadway = performance.now();
    if ((size += chunk.length) > MAX_RESOURCE) throw new TypeError(`${url} is too large to hold in memory.`);
    chunks.push(chunk);
  });
  const bytes = joinBytes(chunks);
  if (wanted.integrity) checkIntegrity(bytes, wanted.integrity);
  return { ...file, essence: essenceOf(file.type), bytes };
}

/** Waits for something that the page's order depends on, unless it has stalled. It never rejects. */
export function patiently(work: Promise<unknown>, began: number = performance.now()): Promise<void> {
  return new Promise((resolve) => {
    let timer = 0;
    const check = (): void => {
      const left = Math.min(Math.max(began, lastHeadway) + STALL_MS, began + PATIENCE_MS) - performance.now();
      if (left > 0) timer = later(check, left);
      else resolve();
    };
    const done = (): void => (clearTimeout(timer), resolve());
    timer = later(check, 50);
    work.then(done, done);
  });
}

const blobs = new Map<string, { local: Promise<string>; size: number }>();
const originals = new Map<string, string>();
let keptBytes = 0;

function evict(): void {
  for (const [key, { local: made, size }] of blobs) {
    if (keptBytes <= KEPT_BYTES || blobs.size === 1) return;
    if (size === 0) continue;
    blobs.delete(key);
    keptBytes -= size;
    void made.then((local) => (originals.delete(local), revokeUrl(local)));
  }
}

/** A URL from which the browser can load an image or a font. Each is fetched once. */
export async function localUrl(url: URL, wanted: Wanted): Promise<string> {
  if (!url.protocol.startsWith('http')) return url.href;
  const key = withoutFragment(url.href);
  const entry = blobs.get(key) ?? {
    size: 0,
    local: download(key, wanted).then(({ bytes, type }) => {
      const local = objectUrl(new Blob([bytes], { type }));
      originals.set(local, key);
      evict();
      keptBytes += entry.size = bytes.length;
      return local;
    }),
  };
  blobs.delete(key);
  blobs.set(key, entry);
  entry.local.catch(() => blobs.get(key) === entry && blobs.delete(key));
  return (await entry.local) + url.hash;
}

/** What `localUrl` was given for one of its URLs. */
export function originalUrl(local: string): string | undefined {
  const key = withoutFragment(local);
  return originals.has(key) ? originals.get(key) + local.slice(key.length) : undefined;
}

type Checks = Pick<Wanted, 'crossOrigin' | 'integrity'>;

/** Files that were asked for ahead of their elements. Each is given out once. */
export function createPreloads(destination: Wanted['destination']): {
  preload(url: string, checks: Checks): void;
  take(url: string, checks: Checks): { file: Promise<File>; began: number };
} {
  const early = new Map<string, { file: Promise<File>; began: number }>();
  const keyOf = (url: string, { crossOrigin, integrity }: Checks): string =>
    JSON.stringify([url, crossOrigin ?? null, integrity ?? null]);
  const begin = (url: string, checks: Checks) => ({
    file: download(url, { destination, ...checks }),
    began: performance.now(),
  });
  return {
    preload(url, checks) {
      const key = keyOf(url, checks);
      if (!early.has(key))
        early
          .set(key, begin(url, checks))
          .get(key)!
          .file.catch(() => {});
    },
    take(url, checks) {
      const found = early.get(keyOf(url, checks));
      early.delete(keyOf(url, checks));
      return found ?? begin(url, checks);
    },
  };
}
