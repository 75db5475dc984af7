import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { needsPatching, sheetUrls } from './sheets.js';
import { fontsFetched, patchRule, patchSheet, recheckSoon, restoreCss, isPatched } from './styles.js';

/** Declarations that read as the page wrote them. Libraries find their own folder from a background's URL. */
function asWritten(style: CSSStyleDeclaration): CSSStyleDeclaration {
  return new Proxy(style, {
    get(_, key) {
      const value: unknown = Reflect.get(style, key);
      const restore = (read: unknown): unknown => (typeof read === 'string' ? restoreCss(read) : read);
      const isMethod = typeof value === 'function' && key !== 'constructor';
      return isMethod ? (...args: unknown[]) => restore(value.apply(style, args)) : restore(value);
    },
    set: (_, key, value) => Reflect.set(style, key, value),
  });
}

export function installCssom(): void {
  hookMethod(window, 'getComputedStyle', (_, args, native) => asWritten(native(...args)));
  hookProperty(HTMLElement.prototype, 'style', {
    get: (element, native) => (isPatched(element) ? asWritten(native()) : native()),
  });
  for (const { prototype } of [CSSStyleSheet, CSSGroupingRule]) {
    hookMethod(prototype, 'insertRule', (parent, args, native) => {
      const at: number = native(...args);
      if (!needsPatching(`${args[0]}`)) return at;
      patchRule(parent.cssRules[at]!);
      recheckSoon();
      return at;
    });
  }
  const { prototype } = CSSStyleSheet;
  const patched = (sheet: CSSStyleSheet, css: unknown): CSSStyleSheet => (
    needsPatching(`${css}`) && patchSheet(sheet),
    sheet
  );
  hookMethod(prototype, 'replaceSync', (sheet, [css], native) => void (native(css), patched(sheet, css)));
  hookMethod(prototype, 'replace', (sheet, [css], native) => native(css).then(() => patched(sheet, css)));
  hookProperty(StyleSheet.prototype, 'href', { get: (_, native) => sheetUrls.get(native()) ?? native() });
  hookMethod(
    Object.getPrototypeOf(document.fonts),
    'load',
    async (_, args, native) => (await fontsFetched(), native(...args)),
  );
  hookProperty(Object.getPrototypeOf(document.fonts), 'ready', {
    get: (_, native) => fontsFetched().then(native),
  });
}
