import type { Readable } from 'node:stream';
import { workerPrelude, type ClientSettings, type PageSettings } from '../../../protocol/session-page.js';
import { getEncoding } from '../../../web/charset.js';
import { isAttachment } from '../../../web/download.js';
import { first, type ResponseHead, type ResponseHeaders } from '../../../web/headers.js';
import { contentTypeOf, essenceOf, isHtml, isJavaScript } from '../../../web/mime.js';
import { withoutCredentials } from '../../../web/url.js';
import type { Context } from '../../context.js';
import { clientKey } from '../../limits/index.js';
import { oncePerMinute } from '../../limits/rate.js';
import { readAll } from '../body.js';
import { VisitError } from '../failures.js';
import type { Traffic } from '../traffic.js';
import type { Visit } from '../visit.js';
import { MAX_INPUT_BYTES, MAX_OUTPUT_BYTES, type Job, type Limit, type Task } from './job.js';
import { RewritePool } from './pool.js';
import { ScriptCache } from './script-cache.js';

export type Kind = Task['kind'];

/** What a page is told beside what its URL says. */
export type PageFacts = Pick<PageSettings, 'cookies' | 'referrer' | 'storedAt' | 'realm'>;

const OF_THE_OLD_BODY = [
  'content-encoding',
  'content-md5',
  'digest',
  'content-digest',
  'repr-digest',
  'accept-ranges',
];

const REFUSALS: Record<Limit, string> = {
  size: `This is too large to be rewritten: the limit is ${MAX_INPUT_BYTES >> 20} MiB, and ${MAX_OUTPUT_BYTES >> 20} MiB once rewritten.`,
  time: 'This takes longer to rewrite than the server allows (sessions.rewriteSeconds).',
  memory: 'This takes more memory to rewrite than the server allows (sessions.rewriteHeapBytes).',
};

const refusal = (limit: Limit): VisitError =>
  new VisitError(
    502,
    'engine',
    'too-large',
    REFUSALS[limit],
    'Try another engine, which rewrites in your browser.',
  );

/** What a response has to be rewritten as, if anything. */
export function kindOf(
  { request, flags, mode, isNavigation }: Visit,
  { status, headers }: ResponseHead,
): Kind | undefined {
  const isRedirect = status >= 300 && status < 400 && headers.location !== undefined;
  if (/[ade]/.test(flags) || request.method === 'HEAD' || isRedirect || [204, 205, 206, 304].includes(status))
    return;
  const type = essenceOf(contentTypeOf(headers));
  if (isNavigation) return !isAttachment(headers) && (!type || isHtml(type)) ? 'page' : undefined;
  // A link with `download` saves the site's own bytes.
  if (mode === 'navigate') return;
  // A module may import styles, JSON and WebAssembly too.
  if (flags.includes('s') && type !== 'text/css') return /(json|wasm)$/.test(type) ? undefined : 'script';
  if (isHtml(type)) return 'page';
  if (isJavaScript(type)) return 'script';
  return type === 'text/css' || request.headers.accept?.startsWith('text/css') ? 'style' : undefined;
}

export class Rewriter {
  readonly #pool: RewritePool;
  readonly #scripts: ScriptCache;
  readonly #isNews = oncePerMinute();

  /** `version` is that of the client's files. */
  constructor(
    private readonly context: Context,
    private readonly version: string,
  ) {
    this.#pool = new RewritePool(context.config.sessions);
    this.#scripts = new ScriptCache(context, version);
  }

  /** Gives the new body, and brings `headers` into line with it. `policy` is the response's referrer policy. */
  async rewrite(
    what: 'script' | 'style' | (() => Promise<PageFacts>),
    { visit, traffic, policy }: { visit: Visit; traffic: Traffic; policy: string | undefined },
    source: Readable,
    headers: ResponseHeaders,
  ): Promise<Uint8Array> {
    const { request, url, id } = visit;
    const bytes = await readAll(source, traffic.lease, MAX_INPUT_BYTES, () => refusal('size'));
    const started = performance.now();
    const task = this.#task(typeof what === 'string' ? what : await what(), visit, policy);
    const compression = String(headers['content-encoding'] ?? '').toLowerCase();
    const gzip = compression !== '' && /\bgzip\b/.test(request.headers['accept-encoding'] ?? '');
    const type = contentTypeOf(headers);
    // Modules and workers are UTF-8 whatever the site says. Any other script that needs CORS is most likely one.
    const isUtf8 = task.kind === 'script' && /^(cors|same-origin)$/.test(visit.mode) && !visit.notes.charset;
    const job: Job = {
      ...task,
      url: withoutCredentials(url).href,
      bytes,
      compression,
      contentType: isUtf8 ? '' : type,
      gzip,
    };
    const owner = [clientKey(this.context.gate.origins.clientAddress(request)), id];
    const run = (one: Job): ReturnType<RewritePool['run']> => this.#pool.run(one, owner, traffic.signal);
    const result = await (job.kind === 'script' ? this.#scripts.rewrite(job, run) : run(job));

    if (typeof result === 'string') {
      this.context.stats.refused(`sessions.rewrite.${result}`);
      if (this.#isNews(result)) this.context.log.warn(`Refused a ${job.kind}. ${REFUSALS[result]}`);
      throw refusal(result);
    }
    if ('unreadable' in result) return (this.#noteUnreadable(visit, result.unreadable, headers), bytes);
    traffic.lease.resize(result.body.length);
    for (const name of OF_THE_OLD_BODY) delete headers[name];
    if (gzip) headers['content-encoding'] = 'gzip';
    const essence =
      job.kind === 'page'
        ? 'text/html'
        : essenceOf(type) || (job.kind === 'style' ? 'text/css' : 'text/javascript');
    headers['content-type'] = `${essence}; charset=${result.charset}`;
    const timing = `proxyctl-rewrite;desc=${job.kind};dur=${(performance.now() - started).toFixed(1)}`;
    headers['server-timing'] = [headers['server-timing'] ?? [], timing].flat();
    headers['content-length'] = String(result.body.length);
    if (job.kind === 'page') {
      // The page now holds the session's cookies as they are at this moment.
      if (!String(headers['cache-control']).includes('no-store'))
        headers['cache-control'] = 'private, no-cache';
      for (const name of ['etag', 'last-modified', 'expires']) delete headers[name];
    }
    return result.body;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #task(what: 'script' | 'style' | PageFacts, visit: Visit, policy: string | undefined): Task {
    const { id, basePath, origin, crossOrigin, session, url, worker, client, notes } = visit;
    const context: ClientSettings = {
      ...{ id, basePath, origin, crossOrigin, dictionary: session.dictionary, version: this.version },
      // What a script or a style sheet asks for, it asks for its document.
      initiator: (typeof what === 'string' && client?.origin) || url.origin,
      ancestors: client?.ancestors ?? [],
      policy,
      charset: getEncoding(notes.charset),
    };
    if (what === 'style') return { kind: what, context };
    if (what !== 'script') return { kind: 'page', context: { ...context, ...what } };
    const prelude = worker ? workerPrelude({ ...context, url: url.href }, worker === 'module') : '';
    return { kind: what, context, prelude };
  }

  /** The browser may yet read the script. It then runs with no proxied `location`. */
  #noteUnreadable({ url }: Visit, error: string, headers: ResponseHeaders): void {
    const { log } = this.context;
    headers['x-proxyctl-rewrite'] = 'failed';
    log.debug('A script could not be rewritten', { url: url.origin + url.pathname, error });
    if (isJavaScript(essenceOf(first(headers['content-type']))) && this.#isNews('script'))
      log.warn('A script could not be rewritten, and went out as it is. --log-level debug names it.');
  }
}
