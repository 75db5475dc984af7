import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { codeOf, messageOf } from '../../../errors.js';
import { workerPrelude, type PageSettings } from '../../../protocol/session-page.js';
import { fillTemplate } from '../../../protocol/session-script.js';
import type { Context } from '../../context.js';
import { oncePerMinute } from '../../limits/rate.js';
import { MAX_BYTES, readAll, tooLarge } from '../body.js';
import type { Lease } from '../budget.js';
import type { Headers } from '../headers.js';
import { cookieString } from '../jar.js';
import type { Sessions } from '../sessions.js';
import type { Answer } from '../protocols.js';
import { isNavigation, type Visit } from '../visit.js';
import { Links } from './links.js';
import { rewritePage } from './page.js';
import { Scripts } from './scripts.js';

export type Kind = 'page' | 'script' | 'style';

// Browsers take a stream that lacks its last bytes.
const LENIENT = { maxOutputLength: MAX_BYTES, finishFlush: zlib.constants.Z_SYNC_FLUSH };
const unzip = promisify(zlib.unzip);
const inflateRaw = promisify(zlib.inflateRaw);
const unbrotli = promisify(zlib.brotliDecompress);
const gzip = promisify(zlib.gzip);

/** What an answer has to be rewritten as, if anything. */
export function kindOf({ request, flags }: Visit, { status, headers }: Answer): Kind | undefined {
  const isRedirect = status >= 300 && status < 400 && headers.location !== undefined;
  if (/[ae]/.test(flags) || request.method === 'HEAD' || isRedirect || [204, 205, 206, 304].includes(status))
    return;
  const type = headers['content-type']?.split(';', 1)[0]!.trim().toLowerCase() ?? '';
  const navigates = isNavigation(request);
  // A link with `download` saves the site's own bytes.
  if (!navigates && request.headers['sec-fetch-mode'] === 'navigate') return;
  // A module may import styles, JSON and WebAssembly too.
  if (flags.includes('s') && !navigates && type !== 'text/css')
    return /(json|wasm)$/.test(type) ? undefined : 'script';
  if (navigates && /^\s*attachment/i.test(headers['content-disposition'] ?? '')) return;
  if (type === 'text/html' || type === 'application/xhtml+xml') return 'page';
  if (navigates) return type ? undefined : 'page';
  if (/(java|ecma)script$/.test(type)) return 'script';
  return type === 'text/css' || request.headers.accept?.startsWith('text/css') ? 'style' : undefined;
}

async function readBody(source: Readable, compression: string, lease: Lease): Promise<Buffer> {
  const body = await readAll(source, lease);
  try {
    if (body.length === 0 || !/gzip|deflate|br|zstd/.test(compression)) return body;
    if (compression === 'br') return await unbrotli(body, { maxOutputLength: MAX_BYTES });
    // Some servers send deflate without its wrapper.
    return await unzip(body, LENIENT).catch((error) =>
      compression === 'deflate' ? inflateRaw(body, LENIENT) : Promise.reject(error),
    );
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
  }
}

export class Rewriter {
  readonly #scripts: Scripts;
  readonly #isNews = oncePerMinute();

  constructor(
    private readonly context: Context,
    private readonly sessions: Sessions,
  ) {
    this.#scripts = new Scripts(context);
  }

  /** Gives the new body, and brings `headers` into line with it. */
  async rewrite(kind: Kind, visit: Visit, source: Readable, headers: Headers, lease: Lease): Promise<Buffer> {
    const compression = String(headers['content-encoding'] ?? '').toLowerCase();
    const original = await readBody(source, compression, lease);
    const started = performance.now();
    let body = await (kind === 'page'
      ? this.#page(visit, original, headers)
      : this.#text(kind, visit, original, headers));
    const timing = `proxyctl-rewrite;desc=${kind};dur=${(performance.now() - started).toFixed(1)}`;
    headers['server-timing'] = [headers['server-timing'] ?? [], timing].flat();
    for (const name of [
      'content-encoding',
      'content-md5',
      'digest',
      'content-digest',
      'repr-digest',
      'accept-ranges',
    ]) {
      delete headers[name];
    }
    if (compression && /\bgzip\b/.test(visit.request.headers['accept-encoding'] ?? '')) {
      body = await gzip(body, { level: 4 });
      headers['content-encoding'] = 'gzip';
    }
    headers['content-length'] = String(body.length);
    return body;
  }

  close(): Promise<void> {
    return this.#scripts.close();
  }

  async #page(visit: Visit, body: Buffer, headers: Headers): Promise<Buffer> {
    const { id, url, session } = visit;
    // The jar holds a header's bytes, which a browser reads as UTF-8.
    const cookie = Buffer.from(cookieString(session.cookies, url, true), 'latin1').toString();
    const settings = { ...settingsOf(visit), cookie };
    if (!this.context.config.sessions.disableLocalStorageSync) {
      const storage = await this.sessions.get(id, 'storage');
      settings.storedAt = storage?.origins.find(({ origin }) => origin === url.origin)?.timestamp ?? 0;
    }
    const page = await rewritePage(visit, body, String(headers['content-type'] ?? ''), settings);
    headers['content-type'] = `text/html; charset=${page.charset}`;
    // The page now holds the session's cookies as they are at this moment.
    if (!headers['cache-control']?.includes('no-store')) headers['cache-control'] = 'private, no-cache';
    for (const name of ['etag', 'last-modified', 'expires']) delete headers[name];
    return page.body;
  }

  async #text(kind: Kind, visit: Visit, body: Buffer, headers: Headers): Promise<Buffer> {
    // Only ASCII is added and every other byte is kept, so the browser may decode it as it would have.
    const bytes = isUtf8(body) ? 'utf8' : 'latin1';
    const [, mark = '', text = ''] = /^(\ufeff?)([^]*)$/.exec(body.toString(bytes))!;
    const links = new Links(visit, visit.url);
    if (kind === 'style') return Buffer.from(mark + links.inStyle(text), bytes);
    try {
      const { worker, url } = visit;
      const prelude = worker
        ? workerPrelude({ ...settingsOf(visit), url: url.href }, worker === 'module')
        : '';
      const template = await this.#scripts.rewrite(text);
      return Buffer.from(mark + fillTemplate(template, { ...links.forScript(), prelude }), bytes);
    } catch (error) {
      // The browser may yet read it. It then runs with no proxied `location`.
      const { log } = this.context;
      headers['x-proxyctl-rewrite'] = 'failed';
      log.debug('A script could not be rewritten', {
        url: visit.url.origin + visit.url.pathname,
        error: messageOf(error),
      });
      if (this.#isNews('script') && /script$/.test(String(headers['content-type']).split(';', 1)[0]!)) {
        log.warn('A script could not be rewritten, and went out as it is. --log-level debug names it.');
      }
      return body;
    }
  }
}

function settingsOf({ id, basePath, origin, crossOrigin, session }: Visit): PageSettings {
  return { id, basePath, origin, crossOrigin, dictionary: session.dictionary, cookie: '', storedAt: null };
}
