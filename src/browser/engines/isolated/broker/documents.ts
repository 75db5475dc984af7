// The headers under which a document is shown. The site's own would speak of origins that are not there.
import { RUNTIME_LABEL } from '../../../../protocol/sites.js';
import { first, pick, type ResponseHeaders } from '../../../../web/headers.js';
import { contentTypeOf, essenceOf, isHtml, viewerFor } from '../../../../web/mime.js';
import { parseUrl } from '../../../../web/url.js';
import type { RawResponse } from '../../../transports/types.js';
import type { Delivery } from '../messages.js';
import { hostFor } from '../urls.js';
import type { Sites } from './sites.js';
import type { Page } from './page.js';

const KEPT = /^(content-(type|language)|last-modified|referrer-policy|refresh|x-content-type-options)$/;

/** Whether a source expression of `frame-ancestors` covers an origin. */
function covers(source: string, origin: string): boolean {
  const { protocol, hostname, port } = parseUrl(origin) ?? {};
  const [, scheme, host = '', wanted = ''] = /^(?:(\w+):\/\/)?([^:/]+)(?::(\d+|\*))?/.exec(source) ?? [];
  const isHost = host.startsWith('*.') ? hostname?.endsWith(host.slice(1)) : hostname === host;
  const isPort =
    wanted === '*' || wanted === port || (!port && wanted === (protocol === 'https:' ? '443' : '80'));
  return (
    source === '*' ||
    source === protocol ||
    Boolean(isHost && isPort && (scheme !== 'https' || protocol === 'https:'))
  );
}

function directives(headers: ResponseHeaders, wanted: string): string[][] {
  return String(headers['content-security-policy'] ?? '')
    .toLowerCase()
    .split(/[,;]/)
    .map((directive) => directive.trim().split(/\s+/))
    .flatMap(([name, ...values]) => (name === wanted ? [values] : []));
}

/** Sites serve their users' files so, to keep them from the site's origin. */
export function isSandboxed(headers: ResponseHeaders): boolean {
  return directives(headers, 'sandbox').some((flags) => !flags.includes('allow-same-origin'));
}

/** The site's rule on framing, in terms of site hosts, so that the browser holds it against the real frames. */
function frameAncestors(page: Page, headers: ResponseHeaders): string | undefined {
  const lists = directives(headers, 'frame-ancestors');
  const options = first(headers['x-frame-options'])?.toLowerCase() ?? '';
  if (lists.length === 0 && /deny|sameorigin/.test(options))
    lists.push(options.includes('deny') ? [] : ["'self'"]);
  if (lists.every((list) => list.includes('*'))) return undefined;
  const { identity } = page.host;
  const allowed = [identity.origin, ...page.ancestors].filter((origin) =>
    lists.every((list) =>
      list.some((source) => (source === "'self'" ? origin === identity.origin : covers(source, origin))),
    ),
  );
  const own = [location.origin, ...(location.ancestorOrigins ?? [])];
  return ['frame-ancestors', ...own, ...allowed.map((origin) => hostFor(identity, origin))].join(' ');
}

/** A text file becomes a page, so that it has a runtime as any other. */
function asPreformatted(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const encoder = new TextEncoder();
  const entities: Record<number, Uint8Array> = { 38: encoder.encode('&amp;'), 60: encoder.encode('&lt;') };
  const start = `<!doctype html><meta name="color-scheme" content="light dark"><pre style="white-space:pre-wrap;overflow-wrap:anywhere">\n`;
  return body.pipeThrough(
    new TransformStream({
      start: (sink) => sink.enqueue(encoder.encode(start)),
      transform(chunk, sink) {
        const bytes: number[] = [];
        for (const byte of chunk) bytes.push(...(entities[byte] ?? [byte]));
        sink.enqueue(Uint8Array.from(bytes));
      },
    }),
  );
}

export function asDocument(
  sites: Sites,
  page: Page,
  url: string,
  response: RawResponse,
  referrer?: string,
): Delivery {
  const config = sites.configFor(page, referrer);
  const headers = pick(response.headers, (name) => KEPT.test(name));
  // These come through the worker, and a `preconnect` would not.
  const preloads = String(response.headers.link ?? '')
    .split(/,\s*(?=<)/)
    .filter(
      (link) =>
        /;\s*rel\s*=\s*("preload"|preload\s*(;|$))/i.test(link) && link.match(/\brel\s*=/gi)!.length === 1,
    );
  if (preloads.length > 0) headers.link = preloads.join(', ');
  const type = contentTypeOf(headers);
  let { body } = response;
  if (
    body &&
    page.ancestors.length === 0 &&
    viewerFor(essenceOf(type)) === 'text' &&
    !/xml|utf-16/i.test(type)
  ) {
    body = asPreformatted(body);
    headers['content-type'] = type.replace(/^[^;]*/, 'text/html');
  }
  const essence = essenceOf(contentTypeOf(headers));
  if (isHtml(essence) || essence === 'image/svg+xml') page.connecting = Promise.withResolvers();
  page.type = essence;
  const hosts = `${config.pattern} blob:`;
  const policy = [
    // What the runtime has missed is stopped, and does not go around the proxy.
    `frame-src ${hosts}; object-src blob: data:; worker-src http: https: blob:`,
    `connect-src http: https: blob: data:`,
    config.host.startsWith('https:') && 'upgrade-insecure-requests',
    !config.allowsScripts && `script-src ${config.pattern.replace('*', RUNTIME_LABEL)} 'unsafe-eval'`,
    frameAncestors(page, response.headers),
  ];
  return {
    kind: 'response',
    url,
    isRedirected: false,
    status: response.status,
    statusText: response.statusText,
    headers: {
      ...headers,
      'content-security-policy': policy.filter(Boolean).join('; '),
      // Else two sites could agree on a `document.domain`, and one of them may not know what that opens.
      'origin-agent-cluster': '?1',
      'x-dns-prefetch-control': 'off',
    },
    body,
    tainting: 'basic',
    config,
  };
}
