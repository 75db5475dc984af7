// Markup that a script writes. The engines would parse it into a tree of their own and write that out, which closes
// what `document.write` leaves open, drops stray end tags and misreads SVG. So they are given one tag at a time.
import { HtmlTokenizer } from '../../../../web/rewrite/html-tokenizer.js';
import { hookMethod, hookProperty } from '../../../runtime/hook.js';
import type { Global } from './types.js';

// Taken before the engine hooks them.
const elements = globalThis.Element?.prototype ?? {};
const [inner, outer] = ['innerHTML', 'outerHTML'].map((name) =>
  Object.getOwnPropertyDescriptor(elements, name),
);
const { insertAdjacentHTML } = elements;
const write = globalThis.Document?.prototype.write;

const NEEDS_REWRITING =
  /(href|src|srcset|srcdoc|action|poster|data|ping|background|sandbox|equiv|\bon\w+)\s*=|(url|image-set)\(|<s(cript|tyle)/i;
const RAW_TEXT = /^(script|style|xmp|iframe|noembed|noframes|noscript|title|textarea|plaintext)$/;
/** These cannot stand by themselves in a fragment. */
const STAND_INS = new Map(Object.entries({ html: 'p', head: 'p', body: 'p', frame: 'iframe' }));

/** Gives what the engine makes of one element. */
const engines = new WeakMap<Global, (element: string) => string>();

function rewriteStartTag(global: Global, name: string, source: string, selfClosing: boolean): string {
  if (!NEEDS_REWRITING.test(source)) return source;
  const tag = `<${STAND_INS.get(name) ?? name}${source.slice(name.length + 1)}`;
  const element =
    name === 'image'
      ? engines.get(global)!(`<svg>${tag}</svg>`).slice('<svg>'.length, -'</svg>'.length)
      : engines.get(global)!(tag);
  const attributes = /^<[^\s/>]+(.*?)>(?:<\/[^\s<>]+>)?$/s.exec(element)?.[1];
  return attributes === undefined ? source : `<${name}${attributes}${selfClosing ? ' /' : ''}>`;
}

/** Gives a function from each piece of markup to what of it is ready for the browser. */
function createRewriter(global: Global): (markup: string, isLast: boolean) => string {
  let output = '';
  /** A script or a style sheet, until it is whole. */
  let held = '';
  const pass = (text: string): void => void (held ? (held += text) : (output += text));
  const release = (endTag: string): void => {
    output += held ? engines.get(global)!(held + endTag) : endTag;
    held = '';
  };
  const tokenizer: HtmlTokenizer = new HtmlTokenizer({
    text: pass,
    comment: pass,
    tag(source, selfClosing) {
      if (source[1] === '/') return release(source);
      const name = /^<([^\s/>]+)/.exec(source)![1]!.toLowerCase();
      // Icons have these, and in SVG they do close themselves.
      const isEmpty = selfClosing && (name === 'style' || name === 'title');
      if (RAW_TEXT.test(name) && !isEmpty) tokenizer.readRawText(name);
      if (/^s(cript|tyle)$/.test(name) && !isEmpty) held = source;
      else output += rewriteStartTag(global, name, source, selfClosing);
    },
  });
  return (markup, isLast) => {
    output = '';
    tokenizer.write(markup, isLast);
    if (isLast) release('');
    return output;
  };
}

/** In these it is text, or XML that the browser never shows. */
const takesNoHtml = (element: Element): boolean =>
  /^(TEXTAREA|TITLE)$/.test(element.tagName) || element.ownerDocument.contentType !== 'text/html';

export function rewriteMarkup(global: Global, markup: unknown, context?: Element | null): string {
  const text = markup === null ? '' : String(markup);
  const stays = !NEEDS_REWRITING.test(text) || (context && takesNoHtml(context));
  return stays ? text : createRewriter(global)(text, true);
}

function patchWrite(global: Global): void {
  const rewriters = new WeakMap<Document, ReturnType<typeof createRewriter>>();
  for (const [name, end] of Object.entries({ write: '', writeln: '\n' })) {
    hookMethod(global.Document.prototype, name, (document, pieces) => {
      if (!rewriters.has(document)) rewriters.set(document, createRewriter(global));
      write.call(document, rewriters.get(document)!(pieces.join('') + end, false));
    });
  }
  hookMethod(global.Document.prototype, 'open', (document, args, native) => {
    rewriters.delete(document);
    return native(...args);
  });
}

export function patchMarkup(global: Global): void {
  const { Element, ShadowRoot } = global;
  const engineWrites = Object.getOwnPropertyDescriptor(Element.prototype, 'innerHTML')!.set!;
  engines.set(global, (element) => {
    // Nothing loads or runs inside a template.
    const template = global.document.createElement('template');
    engineWrites.call(template, element);
    return inner!.get!.call(template) as string;
  });

  hookProperty(Element.prototype, 'innerHTML', {
    set(element, markup, stock) {
      if (/^s(cript|tyle)$/.test(element.localName)) stock(markup);
      else inner!.set!.call(element, rewriteMarkup(global, markup, element));
    },
  });
  hookProperty(Element.prototype, 'outerHTML', {
    set: (element, markup) => outer!.set!.call(element, rewriteMarkup(global, markup, element.parentElement)),
  });
  hookMethod(Element.prototype, 'insertAdjacentHTML', (element, [where, markup]) => {
    const context = /^(afterbegin|beforeend)$/i.test(where) ? element : element.parentElement;
    insertAdjacentHTML.call(element, where, rewriteMarkup(global, markup, context));
  });
  hookProperty(ShadowRoot.prototype, 'innerHTML', {
    set: (_, markup, native) => native(rewriteMarkup(global, markup)),
  });
  patchWrite(global);
}
