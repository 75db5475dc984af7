// `_top` and `_parent` must stop at the outermost proxied frame, or a link replaces the front end.
import { parseUrl } from '../../../../web/url.js';
import { onLinkClick } from '../../../runtime/clicks.js';
import { hookArguments, hookMethod } from '../../../runtime/hook.js';
import { proxiedParent } from './page.js';
import type { Global, Realm } from './types.js';

const { addEventListener } = EventTarget.prototype;
const setAttribute = globalThis.Element?.prototype.setAttribute;

function confine(view: Window, target: string): string {
  if (!/^_(top|parent)$/i.test(target)) return target;
  let outermost = view;
  for (let next: Window | undefined = view; next; next = proxiedParent(next)) outermost = next;
  if (outermost === view) return '_self';
  return /parent/i.test(target) ? target : (outermost.name ||= `proxyctl-${Math.random()}`);
}

export function patchTargets(global: Global, shadow: string): void {
  const view = global as unknown as Window;
  const aim = (element: Element | null | undefined, name = 'target'): void => {
    const base = name === 'target' ? view.document.querySelector('base[target]') : null;
    const target =
      (element && global.Element.prototype.getAttribute.call(element, name)) ??
      base?.getAttribute('target') ??
      '';
    if (!element || !/^_(top|parent)$/i.test(target)) return;
    setAttribute.call(element, shadow + name, target);
    setAttribute.call(element, name, confine(view, target));
  };

  onLinkClick(global, (link) => aim(link));
  addEventListener.call(
    view,
    'submit',
    (event) => {
      aim(event.target as Element);
      aim((event as SubmitEvent).submitter, 'formtarget');
    },
    true,
  );
  hookMethod(global.HTMLFormElement.prototype, 'submit', (form, _args, stock) => (aim(form), stock()));
  hookMethod(global, 'open', (_self, [url = '', target = '_blank', ...rest], stock) =>
    stock(url, confine(view, String(target)), ...rest),
  );
}

/** To the browser all proxied URLs have one origin, so a page could take on another site's. */
export function patchHistory({ global, page }: Realm): void {
  for (const name of ['pushState', 'replaceState']) {
    hookArguments(global.History.prototype, name, ([, , url]) => {
      const own = page().url();
      if (url === undefined || url === null || parseUrl(url, own)?.origin === own.origin) return;
      throw new global.DOMException(`A page of ${own.origin} cannot have the URL '${url}'.`, 'SecurityError');
    });
  }
}
