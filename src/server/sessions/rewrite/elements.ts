import { childAncestors, MODULE } from '../../../protocol/session-link.js';
import {
  dataPage,
  elementUse,
  MORE_URL_ATTRIBUTES,
  STORED,
  STYLE_MARKS,
  URL_ATTRIBUTES,
} from '../../../protocol/session-markup.js';
import { referrerPolicyOf } from '../../../web/referrer.js';
import {
  isHandler,
  mapImportMap,
  mapSrcset,
  parseRefresh,
  scriptKind,
} from '../../../web/rewrite/attributes.js';
import { rewriteHtml, type StartTag } from '../../../web/rewrite/html.js';
import { isHttp, parseUrl } from '../../../web/url.js';
import { TooLarge } from './job.js';
import { Links, parseScript } from './links.js';

/** The browser acts on these itself, and would do so outside the proxy or to our whole origin. */
const OWN_HINTS = /(^|\s)(preconnect|(dns-)?prefetch|prerender|manifest|compression-dictionary)(\s|$)/i;
const JAVASCRIPT_URL = /^\s*javascript\s*:/i;
/** Each level holds the next twice. Deeper ones stay as they are, and the content policy blocks their requests. */
const MAX_SRCDOC_DEPTH = 4;
/** Has the parent's client start one in a `srcdoc` frame, ahead of the frame's own scripts. */
const START_CLIENT =
  '<script>document.currentScript.remove();' +
  'window["%hammerhead%"]||Object.defineProperty(window,"hammerhead|document-was-cleaned",{value:true,configurable:true});' +
  'parent["%hammerhead%"]?.sandbox.onIframeDocumentRecreated(frameElement)</script>';

/** Changes or removes an attribute, and keeps what the page wrote for it to read back. */
function replace(tag: StartTag, name: string, value?: string): void {
  const written = tag.get(name);
  if (written === undefined || written === value) return;
  tag.set(name + STORED, written);
  if (value === undefined) tag.remove(name);
  else tag.set(name, value);
}

/** Rewrites the start tags of one document, in order. */
export class ElementRewriter {
  #hasBase = false;

  constructor(
    private readonly links: Links,
    private readonly depth = 0,
  ) {}

  rewrite(tag: StartTag): void {
    const { links } = this;
    const base = tag.name === 'base' && !tag.inTemplate && !this.#hasBase ? tag.get('href') : undefined;
    for (const { name, value } of tag.attributes) {
      if (name === 'style') tag.set(name, links.inStyle(value));
      else if (isHandler(name)) replace(tag, name, this.#code(value));
      else if (this.#isUrl(tag, name)) replace(tag, name, this.#url(tag, name, value));
    }
    if (base !== undefined) {
      const url = parseUrl(base, links.base);
      if (url && isHttp(url)) links.base = url;
      this.#hasBase = true;
    }
    switch (tag.name) {
      case 'script':
        replace(tag, 'integrity');
        return tag.rewriteText((text) => this.#script(tag, text));
      case 'style':
        return tag.rewriteText((css) => {
          const rewritten = links.inStyle(css);
          return rewritten === css ? css : STYLE_MARKS.join(`\n${rewritten}\n`);
        });
      case 'link':
        replace(tag, 'integrity');
        if (OWN_HINTS.test(tag.get('rel') ?? '')) replace(tag, 'rel');
        return;
      case 'a':
      case 'area':
        return replace(tag, 'ping');
      case 'meta':
        return this.#meta(tag);
      case 'iframe':
        return this.#frame(tag);
    }
  }

  #isUrl({ name: tag, isForeign }: StartTag, name: string): boolean {
    if (isForeign && (name === 'xlink:href' || (tag === 'script' && name === 'href'))) return true;
    return Boolean(URL_ATTRIBUTES.get(tag)?.includes(name) || MORE_URL_ATTRIBUTES.get(tag)?.includes(name));
  }

  #url(tag: StartTag, name: string, value: string): string {
    const { links } = this;
    if (JAVASCRIPT_URL.test(value)) return `javascript:${this.#code(value.replace(JAVASCRIPT_URL, ''))}`;
    const use = elementUse(tag.name, name, (other) => tag.get(other), links.context);
    return name.endsWith('srcset') ? mapSrcset(value, (url) => links.to(url, use)) : links.to(value, use);
  }

  #code(source: string, prelude?: string): string {
    try {
      return this.links.inScript(parseScript(source), prelude);
    } catch (error) {
      if (error instanceof TooLarge) throw error;
      return source;
    }
  }

  #script(tag: StartTag, text: string): string {
    const kind = scriptKind(tag.get('type'));
    if (kind === 'importmap')
      return mapImportMap(text, (url, plain) => this.links.to(url, { ...MODULE, plain }));
    if (kind === 'speculationrules') return '';
    return kind && text.trim() ? this.#code(text, '') : text;
  }

  #meta(tag: StartTag): void {
    const { links } = this;
    const content = tag.get('content') ?? '';
    const pragma = tag.get('http-equiv')?.trim().toLowerCase();
    if (pragma === 'content-security-policy') replace(tag, 'http-equiv');
    const refresh = pragma === 'refresh' && parseRefresh(content);
    if (refresh && refresh.url) {
      const to = links.to(refresh.url, { above: links.context.ancestors });
      replace(
        tag,
        'content',
        to.startsWith('#') || to !== refresh.url ? `${refresh.seconds}; url=${to}` : '',
      );
    }
    // The server applies the policy. Under some, the browser would send our own forms with `Origin: null`.
    if (tag.get('name')?.toLowerCase() !== 'referrer') return;
    links.context = {
      ...links.context,
      policy: referrerPolicyOf({ 'referrer-policy': content }) ?? links.context.policy,
    };
    replace(tag, 'content');
  }

  #frame(tag: StartTag): void {
    const [sandbox, html] = [tag.get('sandbox'), tag.get('srcdoc') ?? dataPage(tag.get('src') ?? '')];
    // The client needs our origin, to reach the server.
    if (sandbox !== undefined) replace(tag, 'sandbox', `${sandbox} allow-same-origin allow-scripts`);
    if (html === undefined || this.depth >= MAX_SRCDOC_DEPTH) return;
    const { context, base, count } = this.links;
    const inner = new ElementRewriter(
      new Links({ ...context, ancestors: childAncestors(context) }, base, count),
      this.depth + 1,
    );
    const rewritten = rewriteHtml(html, { startTag: (one) => inner.rewrite(one), inject: START_CLIENT });
    count(rewritten.length);
    replace(tag, 'srcdoc', rewritten);
    tag.set('srcdoc', rewritten);
  }
}
