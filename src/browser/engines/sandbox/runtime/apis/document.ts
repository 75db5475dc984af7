import type { PageStart } from '../../messages.js';
import { essenceOf } from '../../mime.js';
import { here, resolve } from '../context.js';
import { hookProperty } from '../../../../runtime/hook.js';

/** A referrer policy as markup names it, which may be by an older name. */
export function namedPolicy(name: string | undefined): string | undefined {
  return name?.toLowerCase() === 'never' ? 'no-referrer' : name?.toLowerCase();
}

export function installDocument({
  base: inherited,
  referrer,
  referrerPolicy,
  contentType,
  name,
}: PageStart): void {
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
  const encoding = (): string =>
    here.encoding.replace(/^(?:utf|iso|euc|koi8|gbk).*/, (label) => label.toUpperCase());
  const values = {
    URL: () => here.url.href,
    documentURI: () => here.url.href,
    referrer: () => referrer,
    contentType: () => essenceOf(contentType),
    characterSet: encoding,
    charset: encoding,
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
  // Else the name would carry over from the last site in this frame.
  window.name = name;
}
