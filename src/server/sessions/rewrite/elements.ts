import type { DefaultTreeAdapterTypes as Tree } from 'parse5';
import { mapImportMap, mapSrcset, MORE_URL_ATTRIBUTES } from '../../../protocol/session-page.js';
import { fillTemplate, rewriteScript } from '../../../protocol/session-script.js';
import { DomProcessor, Parse5DomAdapter, styles, type DomAdapter, type UrlReplacer } from '../hammerhead.js';
import { mapRefresh } from '../headers.js';
import { webUrl } from '../visit.js';
import type { Links } from './links.js';

const SCRIPT_TYPE = /^(|module|(text|application)\/(x-)?(java|ecma|j|live)script[\d.]*)$/;
// The browser acts on these itself, and would do so outside the proxy or to our whole origin.
const OWN_HINTS = /^(preconnect|dns-prefetch|prerender|manifest|compression-dictionary)$/i;

export function attribute(element: Tree.Element, name: string): string | null {
  return element.attrs.find((one) => one.name === name && !one.prefix)?.value ?? null;
}

/** hammerhead's element processor, with our scripts and URLs and without what only serves tests. */
export class ElementRewriter extends DomProcessor {
  declare private readonly adapter: DomAdapter;

  constructor(
    private readonly links: Links,
    isFrame: boolean,
    rewriteSrcdoc: (html: string) => string,
  ) {
    super(
      Object.assign(new Parse5DomAdapter(isFrame), {
        processSrcdocAttr: rewriteSrcdoc,
        needToProcessUrl: () => true,
        // It would search the whole page for each link that has a target.
        isExistingTarget: () => true,
      }),
    );
    this.forceProxySrcForImage = true;
    this.allowMultipleWindows = true;
  }

  rewrite(element: Tree.Element): void {
    const { adapter, links } = this;
    const tag = element.tagName.toLowerCase();
    const replacer: UrlReplacer = (text, flags, _charset, _cross, isSet) => {
      if (isSet) return mapSrcset(text, (url) => links.to(url));
      const { url, origin, crossOrigin } = links.visit;
      const crosses =
        /^i?frame$/.test(tag) && origin !== crossOrigin && webUrl(text, links.base)?.origin !== url.origin;
      const initiator = crosses
        ? `!${encodeURIComponent(url.origin.replace(/^http(s?):\/\//, (_, s) => s && 's*'))}`
        : '';
      return links.to(text, {
        suffix: flags ? `!${flags}${initiator}` : '',
        origin: crosses ? crossOrigin : origin,
        // A form's fields take the place of its query.
        plain: flags?.includes('f'),
      });
    };
    this.processElement(element, replacer);
    for (const name of MORE_URL_ATTRIBUTES.get(tag) ?? []) {
      const value = attribute(element, name);
      if (!value || value.startsWith('#')) continue;
      adapter.setAttr(element, DomProcessor.getStoredAttrName(name), value);
      adapter.setAttr(element, name, replacer(value, '', '', false, name.endsWith('srcset')));
    }
    // The server needs each request's Referer, and no site may get the real one.
    for (const name of ['referrerpolicy', 'ping']) adapter.removeAttr(element, name);
    if (tag === 'meta' && attribute(element, 'name')?.toLowerCase() === 'referrer')
      adapter.removeAttr(element, 'content');
    if (
      tag === 'link' &&
      attribute(element, 'rel')
        ?.split(/\s+/)
        .some((rel) => OWN_HINTS.test(rel))
    ) {
      adapter.setAttr(element, DomProcessor.getStoredAttrName('rel'), attribute(element, 'rel')!);
      adapter.removeAttr(element, 'rel');
    }
  }

  override _processScriptElement(element: Tree.Element): void {
    const source = this.adapter.getScriptContent(element);
    const type = attribute(element, 'type')?.trim().toLowerCase() ?? '';
    let text = source;
    if (type === 'importmap')
      text = mapImportMap(source, (url, plain) => this.links.to(url, { suffix: '!s', plain }));
    else if (type === 'speculationrules') text = '';
    else if (source.trim() && SCRIPT_TYPE.test(type)) text = this.#script(source, '');
    if (text !== source) this.adapter.setScriptContent(element, text);
  }

  override _processJsAttr(element: Tree.Element, name: string): void {
    const value = this.adapter.getAttr(element, name) ?? '';
    const [, scheme = '', source = ''] = /^(\s*javascript\s*:)?([^]*)$/i.exec(value)!;
    const rewritten = scheme + this.#script(source);
    if (rewritten === value) return;
    this.adapter.setAttr(element, DomProcessor.getStoredAttrName(name), value);
    this.adapter.setAttr(element, name, rewritten);
  }

  override _processStyleAttr(element: Tree.Element): void {
    const css = attribute(element, 'style');
    if (css) this.adapter.setAttr(element, 'style', this.links.inStyle(css));
  }

  override _processStylesheetElement(element: Tree.Element): void {
    const css = this.adapter.getScriptContent(element);
    const { STYLESHEET_PROCESSING_START_COMMENT: start, STYLESHEET_PROCESSING_END_COMMENT: end } = styles;
    if (css) this.adapter.setScriptContent(element, `${start}\n${this.links.inStyle(css)}\n${end}`);
  }

  override _processMetaElement(element: Tree.Element): void {
    const { adapter, links } = this;
    const name = attribute(element, 'http-equiv')!.trim().toLowerCase();
    if (name === 'content-security-policy') adapter.removeAttr(element, 'http-equiv');
    if (name !== 'refresh') return;
    const options = { suffix: links.visit.flags.includes('i') ? '!i' : '' };
    adapter.setAttr(
      element,
      'content',
      mapRefresh(attribute(element, 'content') ?? '', links.base, (to) => links.to(to.href, options)),
    );
  }

  override _processAutoComplete(): void {}
  override _processRequired(): void {}

  #script(source: string, prelude?: string): string {
    try {
      return fillTemplate(rewriteScript(source), { ...this.links.forScript(), prelude });
    } catch {
      return source;
    }
  }
}
