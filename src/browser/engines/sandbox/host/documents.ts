// Fetches what a navigation leads to, and tells a document from a download.
import { filenameOf, isDownload } from '../../../../web/download.js';
import { first } from '../../../../web/headers.js';
import { contentTypeOf, essenceOf, viewerFor } from '../../../../web/mime.js';
import { determineReferrer, referrerPolicyOf } from '../../../../web/referrer.js';
import { sniffType } from '../../../../web/sniff.js';
import { isSameOrigin } from '../../../../web/url.js';
import { discard, peek } from '../../../network/bodies.js';
import type { ProxiedRequest, RequestBody } from '../../../network/fetch.js';
import type { RawResponse } from '../../../transports/types.js';
import type { EngineHost, FormData } from '../../types.js';
import { MAX_RESOURCE } from '../limits.js';
import { mayBeFramed } from './framing.js';
import { fetchFor, type Requester } from './network.js';

export interface Navigation {
  url: URL;
  form?: FormData;
  /** The page that asked for it. There is none when the visitor did. */
  initiator?: Requester;
  referrerPolicy?: string;
  userActivated?: boolean;
  /** A link's `download` attribute. */
  download?: string;
  /** The document, where it needs no request. Text is HTML. */
  content?: string | Blob;
}

export interface Fetched {
  url: URL;
  contentType: string;
  referrer: string;
  /** The new document's own. */
  referrerPolicy?: string;
  refresh?: string;
  /** Of the HTTP login that the site asks for. */
  realm?: string;
  body: ReadableStream<Uint8Array> | null;
}

const ACCEPT = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8';

async function blobOf({ body }: RawResponse, type: string): Promise<Blob> {
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      if ((size += chunk.length) > MAX_RESOURCE) throw new Error('The download is larger than 1 GiB.');
      controller.enqueue(chunk);
    },
  });
  return new Response(body?.pipeThrough(limit), { headers: { 'content-type': type } }).blob();
}

async function requestFor(navigation: Navigation, ancestors: string[]): Promise<ProxiedRequest> {
  const { url, form, initiator, referrerPolicy, userActivated } = navigation;
  return {
    url,
    method: form ? 'POST' : 'GET',
    headers: {
      accept: ACCEPT,
      'upgrade-insecure-requests': '1',
      ...(form?.enctype && { 'content-type': form.enctype }),
    },
    body:
      form?.body instanceof ReadableStream
        ? await new Response(form.body).blob()
        : (form?.body as RequestBody),
    client: initiator && { origin: initiator.origin, ancestors },
    mode: 'navigate',
    destination: ancestors.length > 0 ? 'iframe' : 'document',
    credentials: 'include',
    redirect: 'follow',
    referrer: initiator?.origin === 'null' ? undefined : initiator?.url,
    referrerPolicy,
    userActivated,
  };
}

/** Gives nothing when the current document is to stay. `ancestors` are the origins above, nearest first. */
export async function fetchDocument(
  host: EngineHost,
  navigation: Navigation,
  ancestors: string[],
  signal: AbortSignal,
): Promise<Fetched | undefined> {
  const { content, download, initiator } = navigation;
  if (content !== undefined) {
    const contentType = typeof content === 'string' ? 'text/html; charset=utf-8' : content.type;
    return { url: navigation.url, contentType, referrer: '', body: new Response(content).body };
  }
  const asked = { ...(await requestFor(navigation, ancestors)), signal };
  const { request, response, location, challenge } = await fetchFor(host, asked);
  const { url } = request;
  const { status, headers } = response;
  if (location || status === 204 || status === 205 || (download !== undefined && status >= 400)) {
    discard(response);
    if (location && ancestors.length === 0) offerOutside(host, location);
    return undefined;
  }
  const contentType = contentTypeOf(headers) || sniffType(await peek(response), headers);
  const type = essenceOf(contentType);
  // A sandboxed frame has no PDF viewer.
  if (
    download !== undefined ||
    viewerFor(type) === 'pdf' ||
    isDownload({ status, headers: { ...headers, 'content-type': contentType } })
  ) {
    const blob = await blobOf(response, type);
    signal.throwIfAborted();
    const suggested = initiator && isSameOrigin(initiator.origin, url.origin) ? download : undefined;
    return void host.download({ filename: filenameOf(url, headers, suggested), url: url.href, type, blob });
  }
  if (!mayBeFramed(url, headers, ancestors)) {
    discard(response);
    throw new Error(`${url.host} does not allow this page to show it in a frame.`);
  }
  return {
    url,
    contentType,
    referrer: determineReferrer(request) ?? '',
    referrerPolicy: referrerPolicyOf(headers),
    refresh: first(headers.refresh),
    realm: challenge?.realm,
    body: response.body,
  };
}

/** Tells the visitor of a URL that is for another program, such as `mailto:`. A site cannot open a special page. */
export function offerOutside(host: EngineHost, { href }: URL): void {
  if (!/^(?:about|blob|data|file|javascript):/.test(href) && host.specialPage(href) === undefined)
    host.follow(href);
}
