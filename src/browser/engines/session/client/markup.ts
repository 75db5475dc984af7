// Markup that a page reads back, as an editor does to save it.
import { mapCssUrls } from '../../../../web/rewrite/css.js';
import type { Internals } from './hammerhead.js';
import { hookResult } from '../../../runtime/hook.js';
import type { Urls } from './urls.js';

// As a browser serialises them.
const START_TAG = /(<[^\s<>]+)((?: [^\s="]+="[^"]*")+)/g;
const ATTRIBUTE = / ([^\s="]+)="([^"]*)"/g;

/** hammerhead's `innerHTML` restores one URL of an element, and none in its `style`, handlers or a template. */
export function adaptMarkup(hammerhead: Internals, urls: Urls): void {
  const { cleanUpHtml, unwrapHtmlText, DomProcessor } = hammerhead;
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
  hammerhead.cleanUpHtml = (html) => restoreAll(cleanUpHtml(html));
  for (const type of [Element, ShadowRoot]) hookResult(type.prototype, 'getHTML', hammerhead.cleanUpHtml);
  hookResult(XMLSerializer.prototype, 'serializeToString', restoreAll);
  // It renames some tags while it parses, and misses those that turned out to be text.
  hammerhead.unwrapHtmlText = (html) => unwrapHtmlText(html).replace(/(?<=&lt;\/?)hh_fake_tag_name_/g, '');
}
