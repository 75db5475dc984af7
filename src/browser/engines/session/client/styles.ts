// Style sheets and selectors.
import { selectStored, selectWritten, STYLE_MARKS } from '../../../../protocol/session-markup.js';
import { mapAttributeSelectors, mapCssUrls } from '../../../../web/rewrite/css.js';
import { hookArguments, hookProperty, hookResult } from '../../../runtime/hook.js';
import type { Internals, Loose } from './hammerhead.js';
import type { Urls } from './urls.js';

export function adaptStyles(hammerhead: Internals, urls: Urls): void {
  const { styleProcessor } = hammerhead;
  const [start, end] = STYLE_MARKS;
  styleProcessor._replaceStylesheetUrls = mapCssUrls;
  // Its own also turns :hover into an attribute, for a test runner to set.
  styleProcessor.process = (css: unknown, _replacer: unknown, marked: boolean) => {
    if (!css || typeof css !== 'string' || (marked && css.includes(start))) return css;
    const rewritten = mapAttributeSelectors(
      mapCssUrls(css, (url) => urls.encode(url)),
      selectStored,
    );
    return marked && rewritten !== css ? `${start}\n${rewritten}\n${end}` : rewritten;
  };
  // It runs on every `textContent` that a page reads.
  const { cleanUp } = styleProcessor;
  styleProcessor.cleanUp = (text: unknown, parse: unknown) =>
    typeof text === 'string' && (text.includes(urls.settings.id) || text.includes('hammerhead'))
      ? cleanUp.call(styleProcessor, selectWritten(text), parse)
      : text;
  // An element whose URL was rewritten keeps the original in another attribute.
  hammerhead.NodeSandbox.processSelector = (selector: unknown) =>
    String(selector).includes('[') ? mapAttributeSelectors(String(selector), selectStored) : selector;
}

/** After hammerhead's own hooks. */
export function hookStyles({ NodeSandbox, styleProcessor }: Internals, urls: Urls): void {
  const selector = (args: Loose[]): unknown =>
    args.length > 0 && (args[0] = NodeSandbox.processSelector(args[0]));
  for (const name of ['querySelector', 'querySelectorAll']) hookArguments(Document.prototype, name, selector);
  for (const name of ['matches', 'closest']) hookArguments(Element.prototype, name, selector);
  for (const name of ['replace', 'replaceSync']) {
    hookArguments(CSSStyleSheet.prototype, name, (args) => (args[0] = styleProcessor.process(args[0])));
  }
  hookProperty(CSSStyleRule.prototype, 'selectorText', { get: (_, native) => selectWritten(native()) });
  // Chromium has no accessors to hook for these. hammerhead patches an element's own style, and no other.
  const computed: ProxyHandler<Loose> = {
    get(style, key) {
      const value = style[key];
      if (typeof value === 'function') return key === 'constructor' ? value : value.bind(style);
      return typeof value === 'string' && value.includes('url(')
        ? mapCssUrls(value, (url) => urls.decode(url))
        : value;
    },
  };
  hookResult(window, 'getComputedStyle', (style) => style && new Proxy(style, computed));
}
