import { LINK_PARTS } from '../../../../../web/url.js';
import { here, resolve } from '../context.js';
import { onDefaultAction } from '../dom/default-actions.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { navigate, saveAs } from '../navigation.js';
import { frameFor } from '../targets.js';

const PARTS = ['origin', ...LINK_PARTS] as const;

const hrefOf = (link: Element): string | null => link.getAttribute('href') ?? link.getAttribute('xlink:href');
const urlOf = (link: Element): URL | undefined => (hrefOf(link) === null ? undefined : resolve(hrefOf(link)));

/** The link that a click follows. A control inside a link takes the click for itself. */
function linkIn(path: EventTarget[]): Element | undefined {
  for (const node of path) {
    if (!(node instanceof Element)) continue;
    if (/^(?:a|area)$/.test(node.localName) && hrefOf(node) !== null) return node;
    if (node instanceof HTMLLabelElement && node.control) break;
    if (
      node.matches(
        'input:is([type=checkbox],[type=radio],[type=file]),form :is(button,[type=submit]):not([type=button])',
      )
    )
      break;
  }
  return undefined;
}

function follow(link: Element): void {
  const url = urlOf(link);
  const filename = link.getAttribute('download');
  if (!url || (link as HTMLElement).isContentEditable) return;
  const { relList, referrerPolicy: named } = link as Partial<HTMLAnchorElement>;
  const referrerPolicy = relList?.contains('noreferrer') ? 'no-referrer' : named || here.referrerPolicy();
  if (filename !== null && (url.origin === here.origin || /^(?:blob|data):/.test(url.href)))
    saveAs(url, filename, referrerPolicy);
  else
    navigate(url, { frame: frameFor(link.getAttribute('target'), link.getAttribute('rel')), referrerPolicy });
}

export function installLinks(): void {
  for (const { prototype } of [HTMLAnchorElement, HTMLAreaElement]) {
    const href = (link: Element): string => urlOf(link)?.href ?? hrefOf(link) ?? '';
    hookProperty(prototype, 'href', { get: href });
    hookMethod(prototype, 'toString', href);
    for (const part of PARTS) {
      hookProperty(prototype, part, {
        get: (link, native) => urlOf(link)?.[part] ?? native(),
        set(link, value) {
          const url = urlOf(link);
          if (url) link.setAttribute('href', Object.assign(url, { [part]: value }).href);
        },
      });
    }
  }
  for (const type of ['click', 'auxclick']) {
    onDefaultAction(type, (event: Event) => {
      const link = event instanceof MouseEvent && event.button < 2 ? linkIn(event.composedPath()) : undefined;
      return link && (() => follow(link));
    });
  }
}
