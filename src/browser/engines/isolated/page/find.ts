import { original } from '../../../runtime/hook.js';
import { isWindow } from './context.js';

/** By node type. */
const finders: Record<number, ReturnType<typeof original>> = isWindow
  ? {
      1: original(Element.prototype, 'querySelectorAll'),
      9: original(Document.prototype, 'querySelectorAll'),
      11: original(DocumentFragment.prototype, 'querySelectorAll'),
    }
  : {};

/** The elements in a node, and itself, that match. */
export function within(node: Node, selector: string): Element[] {
  const find = finders[node?.nodeType];
  const found = find && (node as Element).firstElementChild ? [...find(node, selector)] : [];
  return node?.nodeType === 1 && (node as Element).matches(selector) ? [node as Element, ...found] : found;
}
