// Cuts HTML into tags and what lies between them, as the HTML standard's tokenizer does. It only looks for the end
// of each token, and never looks at a character twice, so time and memory are linear however the text is cut.

export interface TokenSink {
  /** Text, or the content of a raw text element, in pieces of any size. */
  text(text: string): void;
  /** A piece of a comment, a doctype or a CDATA section. */
  comment(text: string): void;
  /** A whole start or end tag. */
  tag(source: string, selfClosing: boolean): void;
}

type TagState = 'name' | 'between' | 'attribute' | 'equals' | 'unquoted' | '"' | "'";
type State = 'data' | 'comment' | 'bogus' | 'cdata' | 'raw' | 'plaintext' | TagState;

const ENDS = { comment: /--!?>/g, bogus: />/g, cdata: /\]\]>/g };
const SCRIPT_MARKS = /<!--|-->|<\/?script[\t\n\f\r />]/gi;
const OPENING = /<(?:\/?[a-z]|[!?/]|$)/gi;
const isSpace = (code: number): boolean =>
  code === 32 || code === 10 || code === 9 || code === 13 || code === 12;

export class HtmlTokenizer {
  /** In SVG, MathML and XML. */
  allowsCdata = false;
  #state: State = 'data';
  /** The last few characters, which may begin a token, or the end of one. */
  #tail = '';
  /** The part of a tag that has come. */
  #tag = '';
  #afterSlash = false;
  #rawEnd = SCRIPT_MARKS;
  /** In a script: 1 after `<!--`, and 2 after a `<script` in that, where `</script` does not end the element. */
  #escapes = 0;

  constructor(private readonly sink: TokenSink) {}

  /** Takes all up to the element's end tag for text. To be called on its start tag. */
  readRawText(name: string): void {
    this.#state = name === 'plaintext' ? name : 'raw';
    this.#rawEnd = name === 'script' ? SCRIPT_MARKS : new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi');
    this.#escapes = 0;
  }

  write(chunk: string, isLast: boolean): void {
    const text = this.#tail + chunk;
    this.#tail = '';
    for (let at = 0; at < text.length;) {
      const state = this.#state;
      if (state === 'data') at = this.#data(text, at, isLast);
      else if (state === 'raw') at = this.#raw(text, at, isLast);
      else if (state === 'plaintext') at = this.#pass('text', text, at, text.length);
      else if (state === 'comment' || state === 'bogus' || state === 'cdata')
        at = this.#comment(ENDS[state], text, at, isLast);
      else at = this.#inTag(text, at);
    }
    // A browser drops a tag that never ends, and so it must not be completed by what is written next.
    if (isLast) this.#tag = '';
  }

  #pass(kind: 'text' | 'comment', text: string, from: number, to: number): number {
    if (to > from) this.sink[kind](text.slice(from, to));
    return to;
  }

  #keep(text: string, from: number): number {
    this.#tail = text.slice(from);
    return text.length;
  }

  #data(text: string, from: number, isLast: boolean): number {
    OPENING.lastIndex = from;
    const match = OPENING.exec(text);
    const at = this.#pass('text', text, from, match?.index ?? text.length);
    if (!match) return at;
    if (match[0].charCodeAt(match[0].length - 1) > 64) {
      this.#state = 'name';
      this.#afterSlash = false;
      return this.#inTag(text, at);
    }
    const start = text.slice(at, at + 9);
    if (!isLast && start.length < 9 && !start.includes('>')) return this.#keep(text, at);
    if (start === '<') return this.#pass('text', text, at, at + 1);
    const empty = /^<!---?>/.exec(start);
    if (empty) return this.#pass('comment', text, at, at + empty[0].length);
    this.#state = start.startsWith('<!--')
      ? 'comment'
      : start === '<![CDATA[' && this.allowsCdata
        ? 'cdata'
        : 'bogus';
    return this.#pass('comment', text, at, at + (this.#state === 'comment' ? 4 : 2));
  }

  #comment(end: RegExp, text: string, from: number, isLast: boolean): number {
    end.lastIndex = from;
    if (end.test(text)) {
      this.#state = 'data';
      return this.#pass('comment', text, from, end.lastIndex);
    }
    return this.#keep(
      text,
      this.#pass('comment', text, from, Math.max(from, text.length - (isLast ? 0 : 3))),
    );
  }

  #raw(text: string, from: number, isLast: boolean): number {
    const marks = this.#rawEnd;
    let seen = (marks.lastIndex = from);
    for (let match; (match = marks.exec(text));) {
      const second = match[0][1];
      if (second === '/' && this.#escapes < 2) {
        this.#state = 'data';
        return this.#pass('text', text, from, match.index);
      }
      if (second === '!') {
        this.#escapes ||= 1;
        // Its dashes may also be those of a `-->`.
        marks.lastIndex -= 2;
      } else this.#escapes = second === '-' ? 0 : second === '/' ? 1 : this.#escapes && 2;
      seen = marks.lastIndex;
    }
    // Only what may be the beginning of a mark waits, so that `document.write` sees the rest at once.
    const last = Math.max(seen, text.length - 12);
    const open = isLast ? -1 : text.slice(last).search(/<[!/]?[\w-]*$|--?$/);
    return this.#keep(text, this.#pass('text', text, from, open < 0 ? text.length : last + open));
  }

  #inTag(text: string, from: number): number {
    let state = this.#state;
    // The slash of an end tag is no part of its name.
    for (let at = this.#tag ? from : from + 2; at < text.length; at++) {
      if (state === '"' || state === "'") {
        at = text.indexOf(state, at);
        if (at < 0) break;
        state = 'between';
        continue;
      }
      const code = text.charCodeAt(at);
      if (code === 62) {
        const source = this.#tag + text.slice(from, at + 1);
        this.#tag = '';
        this.#state = 'data';
        this.sink.tag(source, this.#afterSlash);
        return at + 1;
      }
      this.#afterSlash = false;
      if (isSpace(code)) state = state === 'name' || state === 'unquoted' ? 'between' : state;
      else if (state === 'equals') state = code === 34 ? '"' : code === 39 ? "'" : 'unquoted';
      else if (state === 'unquoted') continue;
      else if (code === 47) [state, this.#afterSlash] = ['between', true];
      else if (state === 'between') state = 'attribute';
      else if (state === 'attribute' && code === 61) state = 'equals';
    }
    this.#tag += text.slice(from);
    this.#state = state;
    return text.length;
  }
}
