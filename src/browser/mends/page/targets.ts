// `_top` and `_parent` must stop at the outermost proxied frame, or a link replaces the front end.
import type { Global } from '../../page/types.js';
import { wrapMethod } from './intercept.js';
import { proxiedParent } from './outer.js';

const { addEventListener } = EventTarget.prototype;
const setAttribute = globalThis.Element?.prototype.setAttribute;

function confine(view: Window, target: string): string {
  if (!/^_(top|parent)$/i.test(target)) return target;
  let outermost = view;
  for (let next: Window | undefined = view; next; next = proxiedParent(next)) outermost = next;
  if (outermost === view) return '_self';
  return /parent/i.test(target) ? target : (outermost.name ||= `proxyctl-${Math.random()}`);
}

/** Calls `prepare` with each link that is about to be followed. */
export function beforeClick(global: Global, prepare: (link: HTMLAnchorElement) => void): void {
  const isLink = ({ localName }: Element): boolean => localName === 'a' || localName === 'area';
  const onClick = (event: Event): void => {
    const link = (event.composedPath() as HTMLAnchorElement[]).find(isLink);
    if (link) prepare(link);
  };
  addEventListener.call(global, 'click', onClick, true);
  // A link that is not in the document sends no event to the window.
  wrapMethod(global.HTMLElement.prototype, 'click', (stock, _, element) => {
    if (element.href) prepare(element);
    return stock();
  });
}

export function mendTargets(global: Global, shadow: string): void {
  const view = global as unknown as Window;
  const aim = (element: Element | null | undefined, name = 'target'): void => {
    const base = name === 'target' ? view.document.querySelector('base[target]') : null;
    const target = element?.getAttribute(name) ?? base?.getAttribute('target') ?? '';
    if (!element || !/^_(top|parent)$/i.test(target)) return;
    setAttribute.call(element, shadow + name, target);
    setAttribute.call(element, name, confine(view, target));
  };

  beforeClick(global, aim);
  addEventListener.call(
    view,
    'submit',
    (event) => {
      aim(event.target as Element);
      aim((event as SubmitEvent).submitter, 'formtarget');
    },
    true,
  );
  wrapMethod(global.HTMLFormElement.prototype, 'submit', (stock, _, form) => (aim(form), stock()));
  wrapMethod(global, 'open', (stock, [url = '', target = '_blank', ...rest]) =>
    stock(url, confine(view, String(target)), ...rest),
  );
}
