// Markup that a page writes, and reads back as an editor does to save it.
import { escapeHtml } from '../../../../protocol/html.js';
import { mapCssUrls } from '../../../../web/rewrite/css.js';
import type { Internals } from './hammerhead.js';
import { hookArguments, hookProperty, hookResult } from '../../../runtime/hook.js';
import type { Urls } from './urls.js';

// As a browser serialises them.
const START_TAG = /(<[^\s<>]+)((?: [^\s="]+="[^"]*")+)/g;
const ATTRIBUTE = / ([^\s="]+)="([^"]*)"/g;

/** hammerhead's `innerHTML` restores one URL of an element, and none in its `style`, handlers or a template. */
export function adaptMarkup(hammerhead: Internals, urls: Urls): void {
  const { cleanUpHtml, processHtml, unwrapHtmlText, DomProcessor, nativeMethods: native } = hammerhead;
  const stored: string = DomProcessor.getStoredAttrName('');
  const isChanged = (html: string): boolean => html.includes(stored) || html.includes(urls.settings.id);
  const realStyle = (escaped: string): string =>
    mapCssUrls(escaped.replaceAll('&quot;', '"'), (url) => {
      const proxied = url.replaceAll('&amp;', '&');
      return urls.parse(proxied) ? urls.decode(proxied).replaceAll('&', '&amp;') : url;
    }).replaceAll('"', '&quot;');

  const restore = (whole: string, start: string, list: string): string => {
    if (!isChanged(list)) return whole;
    const values = new Map(Array.from(list.matchAll(ATTRIBUTE), ([, name, value]) => [name!, value!]));
    if (values.has('style')) values.set('style', realStyle(values.get('style')!));
    for (const [name, value] of [...values]) {
      if (name.endsWith(stored) && values.delete(name)) values.set(name.slice(0, -stored.length), value);
    }
    return start + Array.from(values, ([name, value]) => ` ${name}="${value}"`).join('');
  };
  const restoreAll = (html: string): string => (isChanged(html) ? html.replace(START_TAG, restore) : html);
  // Both parse markup and write it out again, and a parser drops the first line break of these elements.
  const doubleLineBreaks = (container: Element): void => {
    for (const { firstChild: text } of native.elementQuerySelectorAll.call(container, 'pre,textarea,listing'))
      if (text?.nodeType === Node.TEXT_NODE && text.data[0] === '\n') text.insertData(0, '\n');
  };
  hammerhead.processHtml = (html, options) =>
    processHtml(html, {
      ...options,
      prepareDom: (container) => (doubleLineBreaks(container), options?.prepareDom?.(container)),
    });
  hammerhead.cleanUpHtml = (html) =>
    /hammerhead|currentScript/.test(html) || isChanged(html)
      ? restoreAll(cleanUpHtml(html.replace(/<(pre|textarea|listing)( [^>]*)?>(?=\n)/g, '$&\n')))
      : html;
  for (const type of [Element, ShadowRoot]) hookResult(type.prototype, 'getHTML', hammerhead.cleanUpHtml);
  hookResult(XMLSerializer.prototype, 'serializeToString', restoreAll);
  // It renames some tags while it parses, and misses those that turned out to be text.
  hammerhead.unwrapHtmlText = (html) => unwrapHtmlText(html).replace(/(?<=&lt;\/?)hh_fake_tag_name_/g, '');
}

/** The ways to write markup that hammerhead does not know. After its own hooks. */
export function hookMarkup({ processHtml, cleanUpHtml }: Internals): void {
  hookProperty(ShadowRoot.prototype, 'innerHTML', {
    get: (_, native) => cleanUpHtml(native()),
    set: (_, html, native) => native(processHtml(String(html ?? ''))),
  });
  const process = (args: unknown[]): unknown => args.length > 0 && (args[0] = processHtml(`${args[0]}`));
  for (const type of [Element, ShadowRoot]) hookArguments(type.prototype, 'setHTMLUnsafe', process);
  hookArguments(Document, 'parseHTMLUnsafe', process);
  hookArguments(Document.prototype, 'execCommand', (args) => {
    const command = `${args[0]}`.toLowerCase();
    if (command === 'inserthtml' && args[2]) args[2] = processHtml(`${args[2]}`);
    if (command === 'insertimage' && args[2])
      args.splice(0, 3, 'insertHTML', false, processHtml(`<img src="${escapeHtml(`${args[2]}`)}">`));
  });
}
