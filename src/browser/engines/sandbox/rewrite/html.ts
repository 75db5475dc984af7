// What the sandbox does to markup: it shadows what would load, and takes the scripts out to run them itself.
import { isHandler } from '../../../../web/rewrite/attributes.js';
import { HtmlRewriter, rewriteHtml, type StartTag } from '../../../../web/rewrite/html.js';
import { FRESH, needsShadow, SHADOW } from './attributes.js';

export type Attributes = Record<string, string | undefined>;

export type Piece =
  | { type: 'markup'; html: string }
  /** `html` is the element with nothing in it, so that the browser does not run it. */
  | { type: 'script'; html: string; text: string }
  /** What follows is shown, and so waits for the style sheets. */
  | { type: 'body' };

export interface Options {
  rewriteHandler(code: string): string;
  /** Shows what is in `<noscript>`. */
  noScripts?: boolean;
  /** Hears of each tag that has something to load, long before the browser's parser gets there. */
  onTag?(name: string, attributes: Attributes): void;
}

const IN_HEAD = /^(?:html|head|base|link|meta|title|style|script|noscript|template)$/;

function shadowAttributes(tag: StartTag, { rewriteHandler, onTag }: Options): void {
  // A template's content is rewritten when it is put to use.
  if (tag.inTemplate) return;
  const { name: element, attributes } = tag;
  let matters = /^(?:script|style|iframe)$/.test(element);
  for (const { name, value } of attributes) {
    const code = isHandler(name) ? rewriteHandler(value) : value;
    if (code === value && !needsShadow(element, name, value)) {
      matters ||= name === 'shadowrootmode' || (name === 'style' && /url\(|image-set\(/i.test(value));
      continue;
    }
    matters = true;
    tag.rename(name, SHADOW + name);
    if (code !== value) tag.set(name, code);
  }
  if (matters) tag.set(FRESH, '');
  if (matters || element === 'base' || element === 'meta')
    onTag?.(element, Object.fromEntries(attributes.map(({ name, value }) => [name, value])));
}

/** Rewrites a document, and gives each script as a piece of its own. */
export class MarkupRewriter {
  readonly #rewriter: HtmlRewriter;
  #pieces: Piece[] = [];
  #script: Extract<Piece, { type: 'script' }> | undefined;
  #inBody = false;

  constructor(private readonly options: Options) {
    this.#rewriter = new HtmlRewriter({
      scripting: !options.noScripts,
      startTag: (tag) => this.#start(tag),
      endTag: () => (this.#script ? this.#endScript() : undefined),
    });
  }

  /** The pieces that are complete. A script that never ends is dropped, as a browser drops it. */
  write(text: string, isLast = false): Piece[] {
    this.#cut(isLast ? this.#rewriter.end(text) : this.#rewriter.write(text));
    return this.#pieces.splice(0);
  }

  #cut(html = this.#rewriter.take()): void {
    if (html) this.#pieces.push({ type: 'markup', html });
  }

  #start(tag: StartTag): void {
    if (tag.inTemplate) return;
    if (this.options.noScripts && tag.name === 'noscript') return tag.replace('');
    if (!this.#inBody && !IN_HEAD.test(tag.name)) {
      this.#inBody = true;
      this.#cut();
      this.#pieces.push({ type: 'body' });
    }
    shadowAttributes(tag, this.options);
    if (tag.name !== 'script') return;
    this.#cut();
    const isEmpty = tag.selfClosing && tag.isForeign;
    const script = (this.#script = { type: 'script', html: `${tag}${isEmpty ? '' : '</script>'}`, text: '' });
    tag.replace('');
    tag.rewriteText((text) => ((script.text = text.replace(/\r\n?/g, '\n')), ''));
    if (isEmpty) this.#endScript();
  }

  #endScript(): string {
    this.#pieces.push(this.#script!);
    this.#script = undefined;
    return '';
  }
}

export function rewriteFragment(html: string, options: Options): string {
  if (
    !/<(?:script|style|link|i?frame|meta|object|use|image|feimage)|src|poster|background|url\(|[\s"'/]on/i.test(
      html,
    )
  )
    return html;
  return rewriteHtml(html, { startTag: (tag) => shadowAttributes(tag, options) });
}

/** Undoes the rewriting in markup that the browser has serialized. */
export function restoreMarkup(html: string, restoreStyle: (css: string) => string): string {
  if (!html.includes(` ${SHADOW}`) && !html.includes('url(&quot;')) return html;
  const startTag = (tag: StartTag): void => {
    for (const { name, value } of tag.attributes) {
      if (name === `${SHADOW}target`) tag.remove(name);
      else if (name.startsWith(SHADOW)) tag.rename(name, name.slice(SHADOW.length));
      else if (name === 'style') tag.set(name, restoreStyle(value));
    }
  };
  return rewriteHtml(html, { startTag });
}
