// Every way, but `document.write`, in which a script can turn text into elements, and back.
import { restoreMarkup, rewriteFragment } from '../../rewrite/html.js';
import { rewriteScript } from '../code.js';
import { hookMethod, hookProperty } from '../../../../runtime/hook.js';
import { activateDeclaredRoots, activateFresh } from './activate.js';
import { restoreCss } from './styles.js';

const TAKES_TEXT = /^(?:script|style|textarea|title|template|noscript|xmp|iframe)$/;

/** `parse` makes the nodes under `parent`, or gives them. */
function parsing<T>(parent: Node | null, html: unknown, parse: (html: unknown) => T): T {
  const isLive =
    parent &&
    (parent.ownerDocument ?? parent) === document &&
    !TAKES_TEXT.test((parent as Element).localName);
  if (!isLive || html === null) return parse(html);
  const source = `${html}`;
  const rewritten = rewriteFragment(source, { rewriteHandler: rewriteScript });
  const result = parse(rewritten);
  if (rewritten === source) return result;
  activateFresh(result instanceof Node ? result : parent);
  if (source.includes('shadowrootmode')) activateDeclaredRoots(parent);
  return result;
}

function restored(node: Node, html: string): string {
  const isText = TAKES_TEXT.test((node as Element).localName) && !(node instanceof HTMLTemplateElement);
  return isText ? html : restoreMarkup(html, restoreCss);
}

export function installMarkup(): void {
  for (const { prototype } of [Element, ShadowRoot]) {
    hookProperty(prototype, 'innerHTML', { get: (self, native) => restored(self, native()), set: parsing });
    hookMethod(prototype, 'setHTMLUnsafe', (self, [html, ...rest], native) =>
      parsing(self, html, (text) => native(text, ...rest)),
    );
    hookMethod(prototype, 'getHTML', (self, args, native) => restored(self, native(...args)));
  }
  hookProperty(Element.prototype, 'outerHTML', {
    get: (_, native) => restoreMarkup(native(), restoreCss),
    set: (self, html, native) => parsing(self.parentNode, html, native),
  });
  hookMethod(Element.prototype, 'insertAdjacentHTML', (self, [where, html], native) =>
    parsing(/^(?:beforebegin|afterend)$/i.test(where) ? self.parentNode : self, html, (text) =>
      native(where, text),
    ),
  );
  hookMethod(Range.prototype, 'createContextualFragment', (range, [html], native) =>
    parsing(range.startContainer, html, native),
  );
}
