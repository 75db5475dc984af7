import type { PageStart } from '../../messages.js';
import { essenceOf } from '../../../../../web/mime.js';
import { here, resolve } from '../context.js';
import { hookProperty } from '../../../../runtime/hook.js';

const LEGACY_POLICIES = new Map<unknown, string>([
  ['never', 'no-referrer'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/** A referrer policy as markup names it, which may be by an older name. */
export function namedPolicy(name: string | undefined): string | undefined {
  return LEGACY_POLICIES.get(name?.toLowerCase()) ?? name?.toLowerCase();
}

/** As the Encoding standard spells it. `TextDecoder` has it in lower case. */
export function encodingName(encoding: string): string {
  if (/^(?:utf|iso|euc|koi8|gbk|ibm)/.test(encoding)) return encoding.toUpperCase();
  return { shift_jis: 'Shift_JIS', big5: 'Big5' }[encoding] ?? encoding;
}

export function installDocument({ base: inherited, referrer, referrerPolicy, contentType }: PageStart): void {
  const bases = document.getElementsByTagName('base');
  here.base = () => {
    const fallback = inherited ?? here.url.href;
    for (const base of bases) {
      const href = base.getAttribute('href');
      if (href !== null) return resolve(href, fallback)?.href ?? fallback;
    }
    return fallback;
  };
  const metas = document.getElementsByName('referrer');
  here.referrerPolicy = () =>
    namedPolicy([...metas].findLast((element) => element instanceof HTMLMetaElement)?.content) ||
    referrerPolicy;
  const encoding = (): string => encodingName(here.encoding);
  const values = {
    URL: () => here.url.href,
    documentURI: () => here.url.href,
    referrer: () => referrer,
    contentType: () => essenceOf(contentType),
    characterSet: encoding,
    charset: encoding,
    inputEncoding: encoding,
  };
  for (const [property, read] of Object.entries(values)) {
    hookProperty(Document.prototype, property, {
      get: (self, native) => (self === document ? read() : native()),
    });
  }
  hookProperty(Document.prototype, 'domain', {
    get: () => resolve(here.origin, 'about:blank')?.hostname ?? '',
    set() {},
  });
  hookProperty(Node.prototype, 'baseURI', { get: () => here.base() });
}
