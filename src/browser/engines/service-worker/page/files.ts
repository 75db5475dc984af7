// Files that a page saves, or makes for itself.
import { isHttp, parseUrl, withoutFragment } from '../../../../web/url.js';
import { onLinkClick } from '../../../runtime/clicks.js';
import { hookMethod } from '../../../runtime/hook.js';
import { proxyOrigin } from './page.js';
import type { Global, Realm } from './types.js';

const nativeTimeout = setTimeout.bind(self);
const { setAttribute, attachShadow } = globalThis.Element?.prototype ?? {};
const { appendChild } = globalThis.Node?.prototype ?? {};
const { click } = globalThis.HTMLElement?.prototype ?? {};

const REVOKE_DELAY_MS = 10_000;
/** Removing the frame before the site has responded would end the download. */
const DOWNLOAD_FRAME_MS = 300_000;

/** A page may revoke a URL as soon as it has used it, but the service worker reads it only later. */
export function patchRevoking(global: Global): void {
  hookMethod(global.URL, 'revokeObjectURL', (_, args, stock) => {
    nativeTimeout(() => stock(...args), REVOKE_DELAY_MS);
  });
}

/** The browser takes a link with `download` past the service worker. */
export function patchDownloads({ global, engine, page }: Realm): void {
  const make = (tag: string, attributes: Record<string, string>): HTMLElement => {
    const element = global.document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) setAttribute.call(element, name, value);
    return element;
  };

  onLinkClick(global, (link, event) => {
    const [download, url] = [link.getAttribute('download'), parseUrl(link.href)];
    if (download === null || !url || !/^(https?|blob|data):$/.test(url.protocol)) return;
    // A click that a script has made may not be cancelable, but a link with no `href` leads nowhere.
    const href = link.getAttributeNode('href')!;
    event.preventDefault();
    if (!event.cancelable) {
      link.removeAttributeNode(href);
      nativeTimeout(() => link.hasAttribute('href') || link.setAttributeNode(href));
    }

    if (!isHttp(url)) {
      // The engines show a blob under the site's origin.
      const native =
        url.protocol === 'blob:' ? `blob:${proxyOrigin}/${url.pathname.split('/').pop()}` : url.href;
      return click.call(make('a', { href: native, download }));
    }
    // Another origin's file is not saved unless that origin says so.
    if (url.origin !== page().origin) return void global.open(url, link.target || '_self');
    const src = withoutFragment(engine.proxiedUrl(global, url.href));
    page().downloads.set(src, download);
    const holder = make('div', { hidden: '' });
    appendChild.call(attachShadow.call(holder, { mode: 'closed' }), make('iframe', { src }));
    appendChild.call(global.document.documentElement, holder);
    nativeTimeout(() => holder.remove(), DOWNLOAD_FRAME_MS);
  });
}
