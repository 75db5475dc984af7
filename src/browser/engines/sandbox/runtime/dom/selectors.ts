import { mapSelector } from '../../rewrite/css.js';
import { hookMethod } from '../../../../runtime/hook.js';

export function installSelectors(): void {
  for (const { prototype } of [Document, DocumentFragment, Element]) {
    for (const name of ['querySelector', 'querySelectorAll', 'matches', 'closest']) {
      hookMethod(prototype, name, (_, [selector], native) => native(mapSelector(`${selector}`)));
    }
  }
}
