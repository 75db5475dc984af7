// The few attributes that cannot stay as a site wrote them, because what they cause does not reach the site's worker.
// The same rules hold for markup and for live elements. What was written is kept in a shadow attribute.
import { isHandler, scriptKind } from '../../../web/rewrite/attributes.js';
import { isHttp, parseUrl } from '../../../web/url.js';
import { goUrl, isLocal, isRelative, toHost, type Placement, type SiteIdentity } from './urls.js';

export const SHADOW = '__pc-';
/** A shadow's value for an attribute that the site has not written. */
export const ABSENT = '__pc';

export interface Surroundings {
  site: SiteIdentity & { id: string };
  /** The document's base URL, as the site knows it. */
  base(): string;
  script(source: string, module?: boolean): string;
  srcdoc(html: string): string;
  /** Where to load the script at a `blob:` or `data:` URL from. */
  local(url: string, module: boolean): string;
  /** A script that is rewritten no longer has its hash, so the worker checks it beforehand. */
  integrity(url: string, hashes: string): void;
}

/** Undefined removes the attribute. */
export type Changes = Record<string, string | undefined>;
type Read = (name: string) => string | undefined;

/** By element, the attributes that the rules read or change. */
export const WATCHED: Record<string, string[]> = Object.assign(Object.create(null), {
  iframe: ['sandbox', 'src', 'srcdoc'],
  frame: ['src'],
  object: ['data'],
  embed: ['src'],
  script: ['type', 'integrity', 'src', 'href', 'xlink:href'],
  link: ['rel', 'as', 'integrity', 'href'],
  meta: ['http-equiv'],
  use: ['href', 'xlink:href'],
});

/** Where the browser is to go for a URL that a page gives. Undefined where the text can stay. */
export function navigationUrl(around: Surroundings, text: string, placement: Placement): string | undefined {
  const { site } = around;
  const url = parseUrl(text, around.base());
  if (!url) return undefined;
  if (url.protocol === 'javascript:') {
    const code = url.href
      .slice(11)
      .replace(/(%[\da-f]{2})+/gi, (bytes) => new URLSearchParams(`a=${bytes}`).get('a')!);
    const rewritten = around.script(code);
    return rewritten === code
      ? undefined
      : `javascript:${rewritten.replace(/[%\n\r\t]/g, encodeURIComponent)}`;
  }
  if (!isHttp(url) && url.protocol !== 'blob:' && url.protocol !== 'data:') return undefined;
  // The browser encodes a query in the page's charset, so it gets the text as it was written.
  const written = isHttp(url) && /^[^#]*?(\?[^#]*[^\0-\x7f][^]*)/.exec(text)?.[1];
  const own = (placement === 'self' || placement === 'child') && toHost(site, url);
  const href = own || goUrl(site.host, site.id, placement, url);
  return written ? href.replace(/\?.*/, () => written) : href;
}

function frameChanges(get: Read, around: Surroundings): Changes {
  const [src, srcdoc, sandbox] = [get('src'), get('srcdoc'), get('sandbox')];
  const hasContent = srcdoc !== undefined || /^(?!\s*(about:|javascript:|$))/i.test(src ?? '');
  // No worker serves a frame with no origin. It gets a site host of its own instead, which has no rights.
  if (hasContent && sandbox !== undefined && !/(^|\s)allow-same-origin(\s|$)/i.test(sandbox)) {
    const url =
      srcdoc === undefined
        ? src!
        : `data:text/html;charset=utf-8,${encodeURIComponent(srcdoc.toWellFormed())}`;
    const opaque = navigationUrl(around, url, 'opaque');
    return opaque ? { sandbox: `${sandbox} allow-same-origin`, src: opaque, srcdoc: undefined } : {};
  }
  if (srcdoc !== undefined) return { srcdoc: around.srcdoc(srcdoc) };
  const url = src?.trim() && navigationUrl(around, src, 'child');
  return url && !isAlready(src!, url, around) ? { src: url } : {};
}

/** Whether the browser resolves the text to this URL by itself. */
function isAlready(text: string, url: string, { site, base }: Surroundings): boolean {
  return isRelative(text) && url.startsWith(site.host) && !hasOwnBase.has(base);
}

/** The `base` functions of documents with a `<base>` that leads off the site host. */
export const hasOwnBase = new WeakSet<object>();

/** An absolute URL of the site's own, on the site host. */
export function ownUrl(around: Surroundings, text: string | undefined): string | undefined {
  const url = text ? parseUrl(text, around.base()) : undefined;
  const own = url && toHost(around.site, url);
  return own && !isAlready(text!, own, around) ? own : undefined;
}

function scriptChanges(get: Read, around: Surroundings, name: string, isModule: boolean): Changes {
  const [text, hashes] = [get(name), get('integrity')];
  const url = text && parseUrl(text, around.base());
  if (url && hashes) around.integrity(url.href, hashes);
  // A module is known by its URL, so it must have only one.
  const own = url && isLocal(url.href) ? around.local(url.href, isModule) : isModule && ownUrl(around, text);
  return { ...(hashes && { integrity: undefined }), ...(own && { [name]: own }) };
}

export function changesFor(element: string, get: Read, around: Surroundings): Changes {
  switch (element) {
    case 'iframe':
    case 'frame':
      return frameChanges(get, around);
    case 'object':
    case 'embed': {
      // The runtime loads these itself.
      const name = WATCHED[element]![0]!;
      return /^(?!\s*(about:|data:|blob:|$))/i.test(get(name) ?? '') ? { [name]: undefined } : {};
    }
    case 'script': {
      const kind = scriptKind(get('type'));
      if (!kind) return {};
      if (kind === 'speculationrules') return { type: 'text/plain' };
      // The last two are SVG's.
      const name = ['src', 'href', 'xlink:href'].find((one) => get(one) !== undefined) ?? 'src';
      return scriptChanges(get, around, name, kind === 'module');
    }
    case 'link': {
      const rel = get('rel') ?? '';
      const kept = rel.replace(/\b(preconnect|dns-prefetch|prerender)\b/gi, '');
      if (kept !== rel) return { rel: kept };
      const isModule = /modulepreload/i.test(rel);
      return isModule || get('as') === 'script' ? scriptChanges(get, around, 'href', isModule) : {};
    }
    case 'meta':
      return /^content-security-policy/i.test(get('http-equiv') ?? '') ? { 'http-equiv': undefined } : {};
    case 'use': {
      const name = get('href') === undefined ? 'xlink:href' : 'href';
      const own = !get(name)?.startsWith('#') && ownUrl(around, get(name));
      return own ? { [name]: own } : {};
    }
  }
  return {};
}

/** Whether an attribute holds code that may reach what the gateway guards. */
export const isCode = (name: string, value: string): boolean =>
  isHandler(name) && /location|top|eval|postMessage|import|[[\\]/.test(value);
