// Fetches what a navigation leads to, and tells a document from a download.
import { first } from '../../../transports/headers.js';
import type { RawHeaders } from '../../../transports/types.js';
import { filenameOf } from '../../../../protocol/downloads.js';
import type { Download, EngineHost, FormData } from '../../types.js';
import { MAX_RESOURCE } from '../limits.js';
import { essenceOf, viewerFor } from '../mime.js';
import { discard, exchange, peek, type Arrival, type Client } from './exchange.js';
import { mayBeFramed } from './framing.js';
import { referrerFor } from './referrer.js';
import { isSameSite } from './sites.js';

export interface Navigation {
  url: URL;
  form?: FormData;
  /** The page that asked for it. There is none when the visitor did. */
  initiator?: Client;
  referrerPolicy?: string;
  /** The content, where it needs no request. */
  html?: string;
}

export interface Fetched {
  url: URL;
  contentType: string;
  referrer: string;
  /** The new document's own. */
  referrerPolicy?: string;
  refresh?: string;
  body: ReadableStream<Uint8Array> | null;
}

export function fromMemory(url: URL, html: string): Fetched {
  return { url, contentType: 'text/html; charset=utf-8', referrer: '', body: new Response(html).body };
}

async function typeOf(response: Arrival): Promise<string> {
  const declared = first(response.headers['content-type']);
  if (declared) return declared;
  const start = await peek(response);
  if (start.includes(0)) return 'application/octet-stream';
  return /^\s*</.test(new TextDecoder().decode(start)) ? 'text/html' : 'text/plain';
}

function isAttachment(headers: RawHeaders): boolean {
  return /^\s*attachment/i.test(first(headers['content-disposition']) ?? '');
}

async function download({ url, headers, body }: Arrival, type: string): Promise<Download> {
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      if ((size += chunk.length) > MAX_RESOURCE) throw new Error('The download is larger than 1 GiB.');
      controller.enqueue(chunk);
    },
  });
  const blob = await new Response(body?.pipeThrough(limit), { headers: { 'content-type': type } }).blob();
  return { filename: filenameOf(url, first(headers['content-disposition'])), url: url.href, type, blob };
}

/** Gives nothing when the current document is to stay. `ancestors` are the frames above, nearest first. */
export async function fetchDocument(
  host: EngineHost,
  { url, form, initiator, referrerPolicy }: Navigation,
  ancestors: Client[],
  signal: AbortSignal,
): Promise<Fetched | undefined> {
  const [parent] = ancestors;
  const headers: Record<string, string> = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };
  if (form?.enctype) headers['content-type'] = form.enctype;
  const request = { url, method: form ? 'POST' : 'GET', headers, body: form?.body, signal };
  const response = await exchange(host, initiator, request, {
    follow: true,
    referrerPolicy,
    mode: 'navigate',
    destination: parent ? 'iframe' : 'document',
    before(hop) {
      const to = hop.url.origin;
      if (hop.method === 'POST') hop.headers.origin = initiator?.origin ?? url.origin;
      const isOwn = !initiator || isSameSite(initiator.origin, to);
      if (parent)
        return isOwn && parent.firstParty && isSameSite(parent.origin, to) ? 'same-site' : 'cross-site';
      return isOwn ? 'same-site' : hop.method === 'GET' ? 'lax' : 'unsafe';
    },
  });
  if (response.status === 204 || response.status === 205) return void discard(response);
  const contentType = await typeOf(response);
  if (isAttachment(response.headers) || !viewerFor(essenceOf(contentType))) {
    const file = await download(response, essenceOf(contentType));
    signal.throwIfAborted();
    return void host.download(file);
  }
  const origins = ancestors.map(({ origin }) => origin);
  if (!mayBeFramed(response.url, response.headers, origins)) {
    discard(response);
    throw new Error(`${response.url.host} does not allow this page to show it in a frame.`);
  }
  const referrer = referrerFor(initiator, response.url, referrerPolicy);
  return {
    url: response.url,
    contentType,
    referrer,
    referrerPolicy: response.headers['referrer-policy']?.toString().split(',').at(-1)!.trim(),
    refresh: first(response.headers.refresh),
    body: response.body,
  };
}
