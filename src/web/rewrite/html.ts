// Rewrites markup tag by tag, and leaves the tree to the browser's parser. So it works on a stream, on a fragment,
// and on the unbalanced pieces that `document.write` is given.
import { decodeHTML } from 'entities/decode';
import { StartTag } from './html-tag.js';
import { HtmlTokenizer } from './html-tokenizer.js';

export type { Attribute, StartTag } from './html-tag.js';

export interface HtmlOptions {
  startTag?(tag: StartTag): void;
  /** May give markup to put in the tag's place. */
  endTag?(name: string): string | void;
  /** Markup for the very beginning of a document's head, however much of its frame the document leaves out. */
  inject?: string;
  /** False where scripts do not run, and `<noscript>` holds markup. */
  scripting?: boolean;
  /** For XHTML and SVG files, in which any tag can close itself. */
  xml?: boolean;
}

const words = (list: string): Set<string> => new Set(list.split(' '));
const RAW_TEXT = words('script style xmp iframe noembed noframes noscript title textarea plaintext');
/** Elements of SVG and MathML that hold HTML again. */
const INTEGRATION_POINTS = { svg: words('foreignobject desc title'), math: words('mi mo mn ms mtext') };
/** These end an `<svg>` or a `<math>` that was left open. */
const BREAKOUT = words(
  'b big blockquote body br center code dd div dl dt em embed h1 h2 h3 h4 h5 h6 head hr i img li listing menu meta ' +
    'nobr ol p pre ruby s small span strong strike sub sup table tt u ul var',
);
/** Browsers stop nesting at this depth too. */
const MAX_DEPTH = 512;
const NAME = /^<\/?([^\t\n\f\r />]+)/;

/** The text of an element in XML or SVG, which has character references and CDATA sections. */
function decodeXmlText(source: string): string {
  return source.replace(/<!\[CDATA\[([^]*?)(?:\]\]>|$)|&#?\w+;/g, (found, data) => data ?? decodeHTML(found));
}

export class HtmlRewriter {
  readonly #tokenizer: HtmlTokenizer;
  /** The open elements that change the language, each with that of its content. */
  readonly #languages: { name: string; content: 'svg' | 'math' | undefined }[] = [];
  /** For each open template, whether its content is inert. */
  readonly #templates: boolean[] = [];
  #output: string[] = [];
  #inject: string;
  /** The element whose text is being gathered. */
  #held: { tag: StartTag; text: string } | undefined;

  constructor(private readonly options: HtmlOptions) {
    this.#inject = options.inject ?? '';
    this.#tokenizer = new HtmlTokenizer({
      text: (text) => this.#text(text),
      comment: (text) => this.#output.push(text),
      tag: (source, selfClosing) => {
        const name = NAME.exec(source)![1]!.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
        if (source[1] === '/') this.#endTag(name, source);
        else this.#startTag(new StartTag(name, source, selfClosing));
        this.#tokenizer.allowsCdata = Boolean(options.xml || this.#language);
      },
    });
    this.#tokenizer.allowsCdata = Boolean(options.xml);
  }

  /** Gives the output that is ready. */
  write(text: string): string {
    this.#tokenizer.write(text, false);
    return this.take();
  }

  end(text = ''): string {
    this.#tokenizer.write(text, true);
    this.#release();
    this.#injectHere();
    return this.take();
  }

  /** The output so far. A handler may take it, to cut the output ahead of its tag. */
  take(): string {
    const output = this.#output.join('');
    this.#output = [];
    return output;
  }

  get #language(): 'svg' | 'math' | undefined {
    return this.#languages.at(-1)?.content;
  }

  #injectHere(): void {
    if (this.#inject) this.#output.push(this.#inject);
    this.#inject = '';
  }

  #text(text: string): void {
    if (this.#held) return void (this.#held.text += text);
    const at = this.#inject ? text.search(/[^\t\n\f\r \ufeff]/) : -1;
    if (at < 0) return void this.#output.push(text);
    this.#output.push(text.slice(0, at));
    this.#injectHere();
    this.#output.push(text.slice(at));
  }

  #startTag(tag: StartTag): void {
    const { name } = tag;
    const { startTag, scripting = true, xml } = this.options;
    const isRoot = name === 'html' || name === 'head' || (xml && name === 'svg');
    if (!isRoot) this.#injectHere();
    this.#enter(tag);
    tag.inTemplate = this.#templates.at(-1) ?? false;
    const isEmpty = tag.selfClosing && (tag.isForeign || xml);
    if (name === 'template' && !tag.isForeign && !isEmpty)
      this.#templates.push(tag.inTemplate || tag.get('shadowrootmode') === undefined);
    startTag?.(tag);
    this.#output.push(tag.before + tag.toString() + tag.after);
    if (name !== 'html') this.#injectHere();
    const holdsText =
      tag.isForeign || xml
        ? name === 'script' || (name === 'style' && tag.textRewriter)
        : RAW_TEXT.has(name) && (scripting || name !== 'noscript');
    if (!holdsText || isEmpty) return;
    this.#tokenizer.readRawText(name);
    if (tag.textRewriter) this.#held = { tag, text: '' };
  }

  #enter(tag: StartTag): void {
    const { name } = tag;
    if (this.#language && BREAKOUT.has(name)) this.#leaveForeign();
    const outer = this.#language;
    const opens = name === 'svg' || name === 'math' ? name : undefined;
    tag.isForeign = Boolean(outer ?? opens);
    const holdsHtml =
      outer &&
      (INTEGRATION_POINTS[outer].has(name) ||
        (name === 'annotation-xml' && /html/i.test(tag.get('encoding') ?? '')));
    if ((opens || holdsHtml) && !tag.selfClosing && this.#languages.length < MAX_DEPTH)
      this.#languages.push({ name, content: opens });
  }

  #leaveForeign(): void {
    while (this.#language) this.#languages.pop();
  }

  #endTag(name: string, source: string): void {
    this.#release();
    this.#injectHere();
    if (name === 'template') this.#templates.pop();
    const at = this.#languages.findLastIndex((open) => open.name === name);
    if (at >= 0) this.#languages.length = at;
    // Without a tree, the end of an HTML element is taken for that of one around the open `<svg>`.
    else if (BREAKOUT.has(name) || name === 'button' || name === 'template') this.#leaveForeign();
    this.#output.push(this.options.endTag?.(name) ?? source);
  }

  #release(): void {
    if (!this.#held) return;
    const { tag, text: source } = this.#held;
    this.#held = undefined;
    const isXml = tag.isForeign || this.options.xml;
    const text = isXml ? decodeXmlText(source) : source;
    const rewritten = tag.textRewriter!(text);
    if (rewritten === text) this.#output.push(source);
    else
      this.#output.push(
        isXml
          ? rewritten.replaceAll('&', '&amp;').replace(/<|(?<=\]\])>/g, (char) => `&#${char.charCodeAt(0)};`)
          : rewritten,
      );
  }
}

export function rewriteHtml(html: string, options: HtmlOptions): string {
  const rewriter = new HtmlRewriter(options);
  let output = '';
  // In pieces, so that the tokens of a large page are not all kept at once.
  for (let at = 0; at < html.length; at += 65_536) output += rewriter.write(html.slice(at, at + 65_536));
  return output + rewriter.end();
}
