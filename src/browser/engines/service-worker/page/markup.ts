// The engines parse markup that a script writes as if it stood in an HTML element, and miss shadow roots.
import type { Global } from './types.js';
import { hookProperty, hookMethod } from '../../../runtime/hook.js';

// Taken before the engine hooks them.
const elements = globalThis.Element?.prototype ?? {};
const [inner, outer] = ['innerHTML', 'outerHTML'].map((name) =>
  Object.getOwnPropertyDescriptor(elements, name),
);
const { insertAdjacentHTML } = elements;

const SVG = 'http://www.w3.org/2000/svg';
const NEEDS_REWRITING = /(href|src|srcset|srcdoc|action|poster|data|\bon\w+)\s*=|url\(|@import|<script/i;
const MAY_BE_REWRITTEN = /scramjet|__uv|<script|<style/;

const asText = (markup: unknown): string => (markup === null ? '' : String(markup));

/** In these it is text, or XML that the browser never shows. */
const takesNoHtml = (element: Element): boolean =>
  /^(TEXTAREA|TITLE)$/.test(element.tagName) || element.ownerDocument.contentType !== 'text/html';

/** What the engine makes of markup that is to stand in `context`. Nothing loads or runs inside a template. */
export function rewriteMarkup({ document }: Global, markup: unknown, context?: Node | null): string {
  const text = asText(markup);
  if (!NEEDS_REWRITING.test(text)) return text;
  const template = document.createElement('template');
  const { namespaceURI, localName } = (context ?? {}) as Partial<Element>;
  const inSvg = namespaceURI === SVG;
  template.innerHTML = inSvg ? `<svg><${localName}>${text}</${localName}></svg>` : text;
  return inner!.get!.call(inSvg ? template.content.firstChild!.firstChild : template);
}

export function patchMarkup(global: Global, prefix: string): void {
  const { Element, ShadowRoot } = global;
  const isUntouched = (markup: string): boolean => !MAY_BE_REWRITTEN.test(markup) && !markup.includes(prefix);
  /** Undefined where the engine's own hook does it right. */
  const forContext = (context: Element | null, markup: unknown): string | undefined => {
    if (!context?.tagName) return undefined;
    if (takesNoHtml(context)) return asText(markup);
    return context.namespaceURI === SVG ? rewriteMarkup(global, markup, context) : undefined;
  };

  hookProperty(Element.prototype, 'innerHTML', {
    get(element: Element, stock) {
      const markup = inner!.get!.call(element) as string;
      const isCode = /^(script|style)$/.test(element.localName);
      return takesNoHtml(element) || (!isCode && isUntouched(markup)) ? markup : stock();
    },
    set(element: Element, markup, stock) {
      const ours = forContext(element, markup);
      if (ours === undefined) stock(markup);
      else inner!.set!.call(element, ours);
    },
  });
  hookProperty(Element.prototype, 'outerHTML', {
    set(element: Element, markup, stock) {
      const ours = forContext(element.parentElement, markup);
      if (ours === undefined) stock(markup);
      else outer!.set!.call(element, ours);
    },
  });
  hookMethod(Element.prototype, 'insertAdjacentHTML', (element: Element, [where, markup], stock) => {
    const ours = forContext(
      /^(afterbegin|beforeend)$/i.test(where) ? element : element.parentElement,
      markup,
    );
    return ours === undefined ? stock(where, markup) : insertAdjacentHTML.call(element, where, ours);
  });
  hookProperty(ShadowRoot.prototype, 'innerHTML', {
    get(_, stock) {
      const markup = stock() as string;
      if (isUntouched(markup)) return markup;
      const template = global.document.createElement('template');
      inner!.set!.call(template, markup);
      return template.innerHTML;
    },
    set: (_, markup, stock) => stock(rewriteMarkup(global, markup)),
  });
}
