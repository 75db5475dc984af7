// Tells the service worker whether a navigation is this frame's, or that of a frame inside it.
import { withoutFragment } from '../../../../web/url.js';
import type { Claim } from '../wire.js';
import { pageOf, proxiedParent } from './page.js';
import type { Page } from './types.js';

/** With no Navigation API a page knows only that it is leaving, and for this long that counts. */
const LEAVING_MS = 1500;

const { addEventListener } = EventTarget.prototype;
const { getAttribute } = globalThis.Element?.prototype ?? {};
const { querySelectorAll } = globalThis.Document?.prototype ?? {};
const windowOf = Object.getOwnPropertyDescriptor(
  globalThis.HTMLIFrameElement?.prototype ?? {},
  'contentWindow',
)?.get;

type Leaving = Page & { leaving?: { url?: string; at: number } };

export function watchNavigations(
  page: Leaving,
): (navigation: { url: string; referrer: string }) => Claim | undefined {
  const navigation = Reflect.get(self, 'navigation') as EventTarget | undefined;
  addEventListener.call(navigation ?? self, navigation ? 'navigate' : 'beforeunload', (event) => {
    const { destination } = event as { destination?: { url: string; sameDocument: boolean } };
    if (!destination?.sameDocument)
      page.leaving = { url: destination && withoutFragment(destination.url), at: Date.now() };
  });

  function isLeavingFor(url: string): boolean {
    const isRecent = (of?: Leaving): boolean => Date.now() - (of?.leaving?.at ?? 0) < LEAVING_MS;
    if (page.leaving?.url) return page.leaving.url === url;
    // `beforeunload` comes to the frames inside the one that leaves, too.
    const parent = proxiedParent(window);
    return isRecent(page) && !isRecent(parent && pageOf(parent));
  }

  const isNewFrameFor = (url: string): boolean =>
    [...querySelectorAll.call(document, 'iframe[src]')].some(
      (frame) =>
        withoutFragment(getAttribute.call(frame, 'src')!) === url && !pageOf(windowOf!.call(frame) ?? {}),
    );

  return ({ url, referrer }) => {
    const { origin, ancestors, downloads } = page;
    const download = downloads.get(url);
    const claim = (above: string[], isSure: boolean): Claim => ({
      url: page.url().href,
      client: { origin, ancestors: above },
      isSure,
      userActivated: navigator.userActivation?.isActive ?? false,
      download,
    });
    if (downloads.delete(url)) return claim(ancestors, true);
    if (isNewFrameFor(url)) return claim([origin, ...ancestors], true);
    if (isLeavingFor(url))
      return ((page.leaving &&= { url: 'about:', at: page.leaving.at }), claim(ancestors, true));
    return referrer === withoutFragment(location.href) ? claim([origin, ...ancestors], false) : undefined;
  };
}
