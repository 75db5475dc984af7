import { original } from '../../../../runtime/hook.js';

/** The DOM as it is without our hooks. */
export const dom = {
  getAttribute: original(Element.prototype, 'getAttribute') as (
    element: Element,
    name: string,
  ) => string | null,
  setAttribute: original(Element.prototype, 'setAttribute'),
  setAttributeNS: original(Element.prototype, 'setAttributeNS'),
  removeAttribute: original(Element.prototype, 'removeAttribute'),
  attributeNames: original(Element.prototype, 'getAttributeNames') as (element: Element) => string[],
  matches: original(Element.prototype, 'matches') as (element: Element, selector: string) => boolean,
  append: original(Element.prototype, 'append'),
  replaceChildren: original(Element.prototype, 'replaceChildren'),
  appendChild: original(Node.prototype, 'appendChild'),
  attachShadow: original(Element.prototype, 'attachShadow'),
  addListener: original(EventTarget.prototype, 'addEventListener'),
  removeListener: original(EventTarget.prototype, 'removeEventListener'),
  createElement: document.createElement.bind(document) as Document['createElement'],
  open: document.open.bind(document) as () => void,
  write: document.write.bind(document),
  close: document.close.bind(document),
};

const [inElement, inFragment, inDocument] = [Element, DocumentFragment, Document].map(({ prototype }) =>
  original(prototype, 'querySelectorAll'),
);

export function findAll(root: Node, selector: string): NodeListOf<Element> {
  return (root instanceof Element ? inElement : root instanceof Document ? inDocument : inFragment)!(
    root,
    selector,
  );
}
