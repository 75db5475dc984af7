// What no hook sees: styles set through the CSSOM, the text of `<style>`, the title, and removals.
import { send } from '../context.js';
import { hookMethod } from '../../../../runtime/hook.js';
import { attachListeners } from './events.js';
import { sweepFrames } from './frames.js';
import { loadLink } from './link-elements.js';
import { addRoot, patchInlineStyle, patchStyleElement, recheckSoon } from './styles.js';

let title = '';
const trees = new MutationObserver((records) => {
  let hasRemovals = false;
  for (const { attributeName, target, removedNodes } of records) {
    if (attributeName === 'style') patchInlineStyle(target as Element);
    else if (attributeName === 'rel' && target instanceof HTMLLinkElement) loadLink(target);
    else hasRemovals ||= removedNodes.length > 0;
  }
  if (hasRemovals) sweepFrames();
  if (title !== document.title) send({ type: 'title', title: (title = document.title) });
  recheckSoon();
});
const styles = new MutationObserver((records) => {
  const owners = records.map(({ target }) => (target instanceof Element ? target : target.parentElement));
  for (const style of new Set(owners)) if (style) patchStyleElement(style as HTMLStyleElement);
});

export function watchRoot(root: Document | ShadowRoot): void {
  trees.observe(root, { subtree: true, childList: true, attributes: true, characterData: true });
  attachListeners(root);
  if (root !== document) addRoot(root as ShadowRoot);
}

export function watchStyle(style: HTMLStyleElement): void {
  styles.observe(style, { subtree: true, childList: true, characterData: true });
  patchStyleElement(style);
}

export function installObserver(): void {
  hookMethod(Element.prototype, 'attachShadow', (_, args, native) => {
    const root: ShadowRoot = native(...args);
    watchRoot(root);
    return root;
  });
}
