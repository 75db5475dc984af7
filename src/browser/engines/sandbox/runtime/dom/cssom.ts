import { hookMethod, hookProperty } from '../hook.js';
import { sheetUrls } from './link-elements.js';
import { fontsFetched, needsPatching, patchRule, patchSheet, recheckSoon } from './styles.js';

export function installCssom(): void {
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
