// Rewrites markup tag by tag, and leaves the tree to the browser's parser. So it works on a stream, on a
// fragment, and on the unbalanced pieces that `document.write` is given.
import { foreignContent, Tokenizer, TokenizerMode, type Token } from 'parse5';
import { FRESH, isHandler, needsShadow, SHADOW } from './attributes.js';

export type Attributes = Record<string, string | undefined>;

export type Piece =
  | { type: 'markup'; html: string }
  /** `html` is the element with nothing in it, so that the browser does not run it. */
  | { type: 'script'; html: string; text: string }
  /** What follows is shown, and so waits for the style sheets. */
  | { type: 'body' };

export interface Options {
  rewriteHandler(code: string): string;
  /** Gives each script as a piece of its own. */
  splitScripts?: boolean;
  /** Shows what is in `<noscript>`. */
  noScripts?: boolean;
  /** Hears of each tag that has something to load, long before the browser's parser gets there. */
  onTag?(name: string, attributes: Attributes): void;
}

const { RCDATA, RAWTEXT, SCRIPT_DATA, PLAINTEXT } = TokenizerMode;
const TEXT_MODES = new Map<string, Tokenizer['state']>([
  ...['style', 'xmp', 'iframe', 'noembed', 'noframes', 'noscript'].map((name) => [name, RAWTEXT] as const),
  ['title', RCDATA],
  ['textarea', RCDATA],
  ['plaintext', PLAINTEXT],
]);
const IN_HEAD = /^(?:html|head|base|link|meta|title|style|script|noscript|template)$/;

/** Walks the tags of a text that comes in pieces, and gives the text back with some of them replaced. */
export class TagEditor {
  #source = '';
  /** Where in the whole text `#source` begins. */
  #offset = 0;
  #output = '';
  #settled = 0;
  /** The open elements that change the language: `svg`, `math`, and `foreignobject`, which holds HTML again. */
  readonly #languages: string[] = [];
  readonly #tokenizer: Tokenizer;

  constructor(
    onStart: (tag: Token.TagToken) => void,
    onEnd?: (tag: Token.TagToken) => void,
    noScripts = false,
  ) {
    const settle = ({ location }: Token.Token): void => void (this.#settled = location!.endOffset);
    const ignore = (): void => {};
    this.#tokenizer = new Tokenizer(
      { sourceCodeLocationInfo: true },
      {
        onStartTag: (tag) => {
          const { tagName, selfClosing } = tag;
          this.#enter(tag);
          const mode =
            this.isForeign || (noScripts && tagName === 'noscript') ? undefined : TEXT_MODES.get(tagName);
          if (tagName === 'script' && !(this.isForeign && selfClosing)) this.#tokenizer.state = SCRIPT_DATA;
          else if (mode !== undefined) this.#tokenizer.state = mode;
          onStart(tag);
          settle(tag);
        },
        onEndTag: (tag) => (this.#leave(tag), onEnd?.(tag), settle(tag)),
        onComment: settle,
        onDoctype: settle,
        onEof: ignore,
        onCharacter: ignore,
        onNullCharacter: ignore,
        onWhitespaceCharacter: ignore,
      },
    );
  }

  get isForeign(): boolean {
    return (this.#languages.at(-1) ?? 'foreignobject') !== 'foreignobject';
  }

  write(text: string, isLast: boolean): void {
    this.#source += text;
    this.#tokenizer.write(text, isLast);
  }

  replace({ location }: Token.TagToken, html: string): void {
    this.#output += this.#consume(location!.startOffset) + html;
    this.#consume(location!.endOffset);
  }

  /** The output so far, up to a tag, or else up to what may be the start of one. */
  take(upTo?: Token.TagToken | 'end'): string {
    let end = this.#offset + this.#source.length;
    if (typeof upTo === 'object') end = upTo.location!.startOffset;
    else if (!upTo && this.#source.includes('<', this.#settled - this.#offset)) end = this.#settled;
    const output = this.#output + this.#consume(end);
    this.#output = '';
    return output;
  }

  #enter(tag: Token.TagToken): void {
    const { tagName, selfClosing } = tag;
    // An HTML tag ends an `<svg>` that was left open.
    while (this.isForeign && foreignContent.causesExit(tag)) this.#languages.pop();
    const changes =
      tagName === 'svg' || tagName === 'math' || (tagName === 'foreignobject' && this.isForeign);
    if (changes && !selfClosing) this.#languages.push(tagName);
    this.#tokenizer.inForeignNode = this.isForeign;
  }

  #leave({ tagName }: Token.TagToken): void {
    const at = this.#languages.lastIndexOf(tagName);
    if (at >= 0) this.#languages.length = at;
    this.#tokenizer.inForeignNode = this.isForeign;
  }

  #consume(end: number): string {
    const text = this.#source.slice(0, Math.max(0, end - this.#offset));
    this.#source = this.#source.slice(text.length);
    this.#offset += text.length;
    return text;
  }
}

function serialize({ tagName, selfClosing }: Token.TagToken, attributes: Token.Attribute[]): string {
  const quote = (value: string): string => value.replaceAll('&', '&amp;').replaceAll('"', '&quot;');
  return `<${tagName}${attributes.map(({ name, value }) => ` ${name}="${quote(value)}"`).join('')}${selfClosing ? '/' : ''}>`;
}

export class MarkupRewriter {
  readonly #editor: TagEditor;
  #pieces: Piece[] = [];
  /** For each open template, whether its content is inert. */
  readonly #templates: boolean[] = [];
  #script: string | undefined;
  #inBody = false;

  constructor(private readonly options: Options) {
    this.#editor = new TagEditor(
      (tag) => this.#start(tag),
      (tag) => this.#end(tag),
      options.noScripts,
    );
  }

  /** The pieces that are complete. A script that never ends is dropped, as a browser drops it. */
  write(text: string, isLast = false): Piece[] {
    this.#editor.write(text, isLast);
    if (this.#script === undefined) this.#cut(isLast ? 'end' : undefined);
    return this.#pieces.splice(0);
  }

  #cut(upTo?: Token.TagToken | 'end'): void {
    const html = this.#editor.take(upTo);
    if (html) this.#pieces.push({ type: 'markup', html });
  }

  #start(tag: Token.TagToken): void {
    const { tagName, attrs } = tag;
    const { splitScripts, noScripts, onTag } = this.options;
    const isInert = this.#templates.includes(true);
    if (tagName === 'template') this.#templates.push(!attrs.some(({ name }) => name === 'shadowrootmode'));
    // A template's content is rewritten when it is put to use.
    if (isInert) return;
    if (noScripts && tagName === 'noscript') return this.#editor.replace(tag, '');
    if (splitScripts && !this.#inBody && !IN_HEAD.test(tagName)) {
      this.#inBody = true;
      this.#cut(tag);
      this.#pieces.push({ type: 'body' });
    }
    const attributes = this.#rewriteAttributes(tag);
    if (attributes || tagName === 'base' || tagName === 'meta')
      onTag?.(tagName, Object.fromEntries(attrs.map(({ name, value }) => [name, value])));
    if (!attributes) return;
    if (tagName !== 'script' || !splitScripts) return this.#editor.replace(tag, serialize(tag, attributes));
    this.#cut(tag);
    this.#editor.replace(tag, '');
    this.#script = `${serialize({ ...tag, selfClosing: false }, attributes)}</script>`;
    if (tag.selfClosing && this.#editor.isForeign) this.#endScript('');
  }

  #end(tag: Token.TagToken): void {
    if (tag.tagName === 'template') this.#templates.pop();
    if (this.#script === undefined) return;
    const text = this.#editor.take(tag).replace(/\r\n?/g, '\n');
    this.#editor.replace(tag, '');
    this.#endScript(this.#editor.isForeign ? text.replace(/<!\[CDATA\[(.*?)\]\]>/gs, '$1') : text);
  }

  #endScript(text: string): void {
    this.#pieces.push({ type: 'script', html: this.#script!, text });
    this.#script = undefined;
  }

  /** Gives nothing for a tag that can stay as it is. */
  #rewriteAttributes({ tagName, attrs }: Token.TagToken): Token.Attribute[] | undefined {
    let matters = tagName === 'script' || tagName === 'style' || tagName === 'iframe';
    const rewritten = attrs.flatMap((attribute) => {
      const { name, value } = attribute;
      const code = isHandler(name) ? this.options.rewriteHandler(value) : value;
      if (code === value && !needsShadow(tagName, name, value)) {
        matters ||= name === 'shadowrootmode' || (name === 'style' && /url\(|image-set\(/i.test(value));
        return [attribute];
      }
      matters = true;
      return [{ name: SHADOW + name, value }, ...(code === value ? [] : [{ name, value: code }])];
    });
    return matters ? [...rewritten, { name: FRESH, value: '' }] : undefined;
  }
}

export function rewriteFragment(html: string, options: Options): string {
  if (
    !/<(?:script|style|link|i?frame|meta|use|image|feimage)|src|poster|background|url\(|[\s"'/]on/i.test(html)
  )
    return html;
  return new MarkupRewriter(options)
    .write(html, true)
    .map((piece) => (piece.type === 'markup' ? piece.html : ''))
    .join('');
}

/** Undoes the rewriting in markup that the browser has serialized. */
export function restoreMarkup(html: string, restoreStyle: (css: string) => string): string {
  if (!html.includes(` ${SHADOW}`) && !html.includes('url(&quot;')) return html;
  const editor: TagEditor = new TagEditor((tag) => {
    const names = new Set(tag.attrs.map(({ name }) => name));
    const restored = tag.attrs.flatMap(({ name, value }) => {
      if (names.has(SHADOW + name) || name === `${SHADOW}target`) return [];
      if (name.startsWith(SHADOW)) return [{ name: name.slice(SHADOW.length), value }];
      return [{ name, value: name === 'style' ? restoreStyle(value) : value }];
    });
    const differs = ({ name, value }: Token.Attribute, at: number): boolean =>
      restored[at]?.name !== name || restored[at].value !== value;
    if (tag.attrs.some(differs)) editor.replace(tag, serialize(tag, restored));
  });
  editor.write(html, true);
  return editor.take('end');
}
