import type { HookedRealm, PageSetup } from '../../page/types.js';
import { installScramjetRewriters } from '../scramjet-rewriters.js';
import { SHADOW as ULTRAVIOLET_SHADOW } from '../ultraviolet-rewriter.js';
import { PAGE_DATA, type PageData } from '../wire.js';
import { mendBlankFrame } from './blank-frames.js';
import { mendComputedStyle } from './computed-style.js';
import { mendCookies, receiveCookies } from './cookies.js';
import { mendDictionaries } from './dictionaries.js';
import { mendElements } from './elements.js';
import { mendEventSource } from './event-source.js';
import { mendDownloadNames, mendRevoking } from './files.js';
import { wrapAccessor, wrapMethod } from './intercept.js';
import { mendMarkup } from './markup.js';
import { shared } from './outer.js';
import { mendScramjetPage, SHADOW as SCRAMJET_SHADOW } from './scramjet.js';
import { mendTargets } from './targets.js';
import { mendUltravioletPage } from './ultraviolet.js';

const proxyOrigin = self.origin;
const data = Reflect.get(self, PAGE_DATA) as PageData | undefined;

/** Runs once for each document and worker, before the engine's script. */
export function mendBefore(setup: PageSetup): void {
  Reflect.deleteProperty(self, PAGE_DATA);
  Object.assign(setup, { shared });
  if (self.document) receiveCookies(data?.cookies ?? []);
  if (setup.engine === 'scramjet') installScramjetRewriters(setup, () => shared.url?.());
  // Ultraviolet insists on it, and a module worker has no place to set it.
  else Reflect.set(self, '__uv$cookies', '');
}

/** Runs for each global that the engine has hooked, blank frames too, before the page's scripts. */
export function mendAfter(hooked: HookedRealm, setup: PageSetup): void {
  const realm = { ...hooked, url: (shared.url ??= hooked.url) };
  const { global } = realm;
  const isScramjet = setup.engine === 'scramjet';
  if (isScramjet) mendScramjetPage(realm);
  else mendUltravioletPage(realm);
  // Both open a database under the origin's name, but would delete the one without.
  wrapMethod(global.IDBFactory.prototype, 'deleteDatabase', (stock, [name]) =>
    stock(`${realm.url().origin}@${name}`),
  );
  if (global !== globalThis) mendBlankFrame(global, proxyOrigin + setup.prefix);
  mendEventSource(realm);
  mendDictionaries(global);
  mendRevoking(global);
  if (!global.document) return;

  const shadow = isScramjet ? SCRAMJET_SHADOW : ULTRAVIOLET_SHADOW;
  mendCookies(realm, setup);
  mendElements(global, shadow);
  mendComputedStyle(global, proxyOrigin + setup.prefix);
  mendMarkup(global, setup.prefix);
  mendTargets(global, shadow);
  mendDownloadNames(global);
  wrapAccessor(global.Document.prototype, 'referrer', { get: () => data?.referrer ?? '' });
}
