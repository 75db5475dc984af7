// The ways to an attribute that hammerhead does not hook: its node, and the records of its changes.
import { STORED } from '../../../../protocol/session-markup.js';
import { hookConstructor, hookMethod, hookProperty, hookResult, override } from '../../../runtime/hook.js';
import type { Internals } from './hammerhead.js';

/** Drops the records of our own attributes. Each comes just before that of the page's, and has its old value. */
function pageRecords(records: MutationRecord[]): MutationRecord[] {
  return records.filter(({ attributeName: name, target, oldValue }, at) => {
    if (!name?.endsWith(STORED)) return true;
    const next = records[at + 1];
    if (oldValue !== null && next?.target === target && next.attributeName + STORED === name)
      override(next, { oldValue });
    return false;
  });
}

/** After hammerhead's own hooks. */
export function hookAttributes({ nativeMethods: native }: Internals): void {
  const storedOf = ({ ownerElement, name }: Attr): string | null =>
    ownerElement && native.getAttribute.call(ownerElement, name + STORED);
  for (const name of ['value', 'nodeValue', 'textContent']) {
    hookProperty(Attr.prototype, name, {
      get: (attr, read) => storedOf(attr) ?? read(),
      set: (attr, value, write) =>
        attr.ownerElement && !attr.namespaceURI
          ? attr.ownerElement.setAttribute(attr.name, value)
          : write(value),
    });
  }
  hookResult(Attr.prototype, 'cloneNode', (copy: Attr, attr) => Object.assign(copy, { value: attr.value }));
  for (const name of ['setAttributeNode', 'setAttributeNodeNS']) {
    hookMethod(Element.prototype, name, (element, [attr], call) => {
      if (!attr || attr.ownerElement || attr.namespaceURI) return call(attr);
      const { value } = attr;
      const replaced = element.getAttributeNode(attr.name)?.cloneNode() ?? null;
      // A URL has to be proxied before the element can load it.
      element.setAttribute(attr.name, value);
      attr.value = native.getAttribute.call(element, attr.name) ?? value;
      call(attr);
      return replaced;
    });
  }
  hookResult(Element.prototype, 'toggleAttribute', (isThere: boolean, element, [name]) => {
    if (!isThere) native.removeAttribute.call(element, name + STORED);
    return isThere;
  });

  hookResult(MutationObserver.prototype, 'takeRecords', pageRecords);
  hookConstructor(window, 'MutationObserver', ([callback], construct) => {
    if (typeof callback !== 'function') return construct(callback);
    return construct((all: MutationRecord[], observer: MutationObserver) => {
      const records = pageRecords(all);
      if (records.length > 0) callback.call(observer, records, observer);
    });
  });
}
