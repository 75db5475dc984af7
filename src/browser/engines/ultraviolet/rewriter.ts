// Corrections to Ultraviolet's rewriter, in the worker and in pages alike.
import { mapSrcset, scriptKind } from '../../../web/rewrite/attributes.js';
import { restoreCss, rewriteCss } from '../service-worker/css.js';
import { inPageEncoding, rewriteImportMap, rewriteRefresh } from '../service-worker/urls.js';
import { patchScriptRules } from './script.js';
import { onlyIf, type Ultraviolet } from './types.js';
import { withoutMarks } from '../service-worker/wire.js';

/** Before the name of an attribute, for the one that keeps its value as the site wrote it. */
export const SHADOW = '__uv-attr-';

interface ParsedElement {
  tagName: string;
  attrs: { name: string; value: string; skip?: boolean }[];
  node: { content?: object };
  options: object;
  getAttribute(name: string): string | undefined;
}

/** The engine leaves `data:` URLs alone, but what one of these holds would ask for more, around the proxy. */
const ACTIVE_DATA =
  /^data:\s*(text\/(html|css)|application\/xhtml|(text|application)\/(x-)?(java|ecma)script)/i;

export const proxiedData = (uv: Ultraviolet, url: string): string =>
  url.replace(/^[^#]+/, (data) => uv.meta.origin + uv.prefix + uv.encodeUrl(data));

function patchUrls(uv: Ultraviolet): void {
  const { rewriteUrl, sourceUrl } = uv;
  const isProxied = (url: string): boolean => url.startsWith(uv.meta.origin + uv.prefix);
  // An encoded fragment matches no element, and changing it loads the page again.
  uv.rewriteUrl = (input, meta) => {
    const url = String(input).trim();
    if (isProxied(url)) return url;
    if (/^javascript:/i.test(url)) return `javascript:${uv.js.rewrite(url.slice('javascript:'.length))}`;
    if (ACTIVE_DATA.test(url)) return proxiedData(uv, url);
    return inPageEncoding(url, uv.meta.url).replace(/^[^#]+/, (page) => rewriteUrl.call(uv, page, meta));
  };
  uv.sourceUrl = (url, meta) =>
    url && isProxied(url)
      ? url.replace(/^[^#]+/, (page) => sourceUrl.call(uv, withoutMarks(page), meta))
      : url;
  uv.css.recast = (css, _options, direction) =>
    direction === 'rewrite'
      ? rewriteCss(css, SHADOW, (url) => uv.rewriteUrl(url))
      : restoreCss(css, (url) => uv.sourceUrl(url));
  uv.html.wrapSrcset = (srcset) => mapSrcset(String(srcset), uv.rewriteUrl);
}

function patchMarkup(uv: Ultraviolet): void {
  const { html } = uv;

  html.on('element', (element: ParsedElement, direction: string) => {
    const { tagName, attrs } = element;
    const find = (wanted: string): ParsedElement['attrs'][0] | undefined =>
      attrs.find(({ name }) => name === wanted);
    if (direction === 'source') {
      // In place, since the stock rule changes the order of attributes and skips some.
      for (const shadow of attrs.filter(({ name }) => name.startsWith(SHADOW))) {
        const real = find(shadow.name.slice(SHADOW.length));
        if (real) real.value = attrs.splice(attrs.indexOf(shadow), 1)[0]!.value;
      }
      return;
    }
    // The browser loads nothing for a custom element, whose own code reads its attributes.
    if (tagName.includes('-')) {
      for (const attribute of attrs) attribute.skip ||= !/^(style$|on)/.test(attribute.name);
      return;
    }
    const rewrite = (name: string, change: (value: string) => string): void => {
      const attribute = find(name);
      if (!attribute) return;
      attrs.push({ name: SHADOW + name, value: attribute.value, skip: true });
      Object.assign(attribute, { value: change(attribute.value), skip: true });
    };
    rewrite('formaction', uv.rewriteUrl);
    if (tagName === 'object') rewrite('data', uv.rewriteUrl);
    if (tagName === 'meta' && find('http-equiv')?.value.toLowerCase() === 'refresh') {
      find('http-equiv')!.skip = true;
      rewrite('content', (content) => rewriteRefresh(content, uv.rewriteUrl));
    }
    // The stock rule resolves it against itself.
    if (tagName === 'base' && find('href') && 'injectHead' in element.options && !('window' in globalThis)) {
      rewrite('href', (href) => uv.rewriteUrl((uv.meta.base = new URL(href, uv.meta.url))));
    }
  });

  onlyIf(html, 'text', (text: { element: ParsedElement; value: string }, direction: string) => {
    if (text.element.tagName !== 'script') return true;
    const type = text.element.getAttribute('type');
    if (type === 'importmap' && direction === 'rewrite') {
      text.value = rewriteImportMap(text.value, uv.meta.base, uv.meta.origin + uv.prefix, uv.rewriteUrl);
    }
    return /^(classic|module)$/.test(scriptKind(type) ?? '');
  });
}

export function patchUltravioletRewriter(uv: Ultraviolet): void {
  patchUrls(uv);
  patchMarkup(uv);
  patchScriptRules(uv);
}
