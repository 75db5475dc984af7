// Every way in which a script can put nodes in the document.
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { activate, ACTIVE } from './activate.js';
import { dom, findAll } from './natives.js';
import { isWaiting, startScript } from './scripts.js';
import { adoptAttributes } from './shadows.js';

const isContainer = (node: unknown): node is Element | DocumentFragment =>
  node instanceof Element || node instanceof DocumentFragment;

function within(node: Element | DocumentFragment, selector: string): Element[] {
  const own = node instanceof Element && dom.matches(node, selector) ? [node] : [];
  return node.firstElementChild ? [...own, ...findAll(node, selector)] : own;
}

function adopt(node: unknown): void {
  if (isContainer(node)) within(node, '*').forEach(adoptAttributes);
}

/** Scripts go in empty, so that the browser does not run them as they are. */
function inserting<T>(place: Node, nodes: unknown[], insert: () => T): T {
  if ((place.ownerDocument ?? place) !== document) return insert();
  if (isWaiting(place)) return fillScript(place, insert);
  const elements: Element[] = [];
  for (const node of nodes) {
    if (!isContainer(node)) continue;
    const isForeign = node.ownerDocument !== document;
    if (isForeign) adopt(node);
    if (isForeign || place.isConnected || node instanceof HTMLSourceElement)
      elements.push(...within(node, ACTIVE));
  }
  if (elements.length === 0) return insert();
  const scripts = place.isConnected ? elements.filter((element) => element.localName === 'script') : [];
  const contents = new Map(scripts.map((script) => [script, [...script.childNodes]]));
  for (const script of scripts) dom.replaceChildren(script);
  try {
    return insert();
  } finally {
    for (const element of elements) {
      if (contents.has(element))
        startScript(
          element,
          () => dom.append(element, ...contents.get(element)!),
          contents.get(element)!.length > 0,
        );
      else if (element.localName !== 'script') activate(element);
    }
  }
}

/** An empty script in the document runs when it is given text. */
function fillScript<T>(script: Element, fill: () => T): T {
  let result: T;
  startScript(script, () => (result = fill()), true);
  return result!;
}

export function installInsertion(): void {
  const hook = (prototype: Node, names: string[], count = Infinity, isBeside = false): void => {
    for (const name of names) {
      hookMethod(prototype, name, (self, args, native) =>
        inserting(isBeside ? (self.parentNode ?? self) : self, args.slice(0, count), () => native(...args)),
      );
    }
  };
  hook(Node.prototype, ['appendChild', 'insertBefore', 'replaceChild'], 1);
  for (const { prototype } of [Element, Document, DocumentFragment])
    hook(prototype, ['append', 'prepend', 'replaceChildren']);
  for (const { prototype } of [Element, CharacterData])
    hook(prototype, ['before', 'after', 'replaceWith'], Infinity, true);
  hookMethod(Element.prototype, 'insertAdjacentElement', (self, [where, node], native) =>
    inserting(self.parentNode ?? self, [node], () => native(where, node)),
  );
  hookMethod(Range.prototype, 'insertNode', (range, [node], native) =>
    inserting(range.startContainer, [node], () => native(node)),
  );
  for (const name of ['importNode', 'adoptNode']) {
    hookMethod(Document.prototype, name, (self, args, native) => {
      const isForeign = self === document && args[0]?.ownerDocument !== document;
      const node = native(...args);
      if (isForeign) adopt(node);
      return node;
    });
  }
  for (const name of ['text', 'textContent', 'innerText', 'innerHTML']) {
    hookProperty(HTMLScriptElement.prototype, name, {
      set: (script, text, native) =>
        text && isWaiting(script) ? fillScript(script, () => native(text)) : native(text),
    });
  }
}
