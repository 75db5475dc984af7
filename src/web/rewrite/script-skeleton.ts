// Most of a large bundle has nothing to rewrite, and building its syntax tree is most of a page's load time.
// So blocks with nothing of interest are blanked first, and the parser reads the rest. The scan never guesses:
// where only a parser could tell what a character begins, it stops, and all that follows is left whole.
const BEFORE_OPERAND = new Set(
  'break case continue debugger default delete do else extends in instanceof new return throw typeof void'.split(
    ' ',
  ),
);
const BEFORE_CONDITION = new Set(['if', 'while', 'for', 'with']);
/** Each is a keyword in some places and a name in others. */
const CONTEXTUAL = new Set(['of', 'yield', 'await']);
const LINE_END = /[\n\r\u2028\u2029]/g;
const SMALLEST_BLOCK = 24;

/** What a `/` would begin. Undefined where that takes a parser. */
type Slash = 'regex' | 'division' | undefined;

const isWordPart = (code: number): boolean =>
  (code >= 97 && code <= 122) ||
  (code >= 65 && code <= 90) ||
  (code >= 48 && code <= 57) ||
  code === 95 ||
  code === 36;

/** Where a string, a regular expression or a piece of a template ends; -1 if it does not. */
function endOfLiteral(source: string, at: number, quote: string): number {
  for (let inClass = false; at < source.length; at++) {
    const char = source[at];
    if (char === '\\') at += source.startsWith('\r\n', at + 1) ? 2 : 1;
    else if (char === quote && !inClass) return at;
    else if (quote === '`') {
      if (char === '$' && source[at + 1] === '{') return at + 1;
    } else if (char === '\n') return -1;
    else if (quote === '/' && (char === '[' || char === ']')) inClass = char === '[';
  }
  return -1;
}

/** The offset of a comment's last character. */
function endOfComment(source: string, at: number): number {
  LINE_END.lastIndex = at;
  const end = source[at + 1] === '/' ? (LINE_END.exec(source)?.index ?? 0) : source.indexOf('*/', at + 2) + 1;
  return end || source.length;
}

/** The tokens that came last, as far as they decide what a `/` is. */
class Context {
  /** The offset of the last character that counted. */
  last = -1;
  /** Where the last word began, and the character that counted before it. */
  word = 0;
  beforeWord = -1;
  /** What follows each open parenthesis once it closes, and what follows the one that closed last. */
  readonly parentheses: Slash[] = [];
  closed: Slash;

  constructor(private readonly source: string) {}

  get slash(): Slash {
    const { source, last } = this;
    const char = source[last] ?? ';';
    if (isWordPart(source.charCodeAt(last))) return this.#afterWord(BEFORE_OPERAND);
    if (char === ')') return this.closed;
    if (char === ']' || char === '`') return 'division';
    if (char === '+' || char === '-') return source[last - 1] === char ? undefined : 'regex';
    return '([{,;:=!?&|^~*%<>'.includes(char) ? 'regex' : undefined;
  }

  openParenthesis(): void {
    const code = this.source.charCodeAt(this.last);
    this.parentheses.push(
      isWordPart(code) ? this.#afterWord(BEFORE_CONDITION) : code > 127 ? undefined : 'division',
    );
  }

  #afterWord(keywords: Set<string>): Slash {
    const { source, beforeWord } = this;
    const word = source.slice(this.word, this.last + 1);
    const before = source[beforeWord] ?? ';';
    if (!keywords.has(word) && !CONTEXTUAL.has(word)) return 'division';
    if (before === '#') return 'division';
    if (before === '.') return /[\d.]/.test(source[beforeWord - 1]!) ? undefined : 'division';
    return CONTEXTUAL.has(word) || before > '~' ? undefined : 'regex';
  }
}

function beginsLine(source: string, at: number, last: number): boolean {
  return last < 0 || source.slice(last, at).search(LINE_END) >= 0;
}

/** `<!--`, `-->` at the start of a line, and `#!` are comments in some places, and `\` hides a letter of a name. */
function isUnclear(source: string, at: number, last: number): boolean {
  const char = source[at];
  if (char === '-') return source.startsWith('-->', at) && beginsLine(source, at, last);
  return char === '<' ? source.startsWith('<!--', at) : char === '#' ? source[at + 1] === '!' : char === '\\';
}

/** The outermost `{…}` that hold none of the offsets in `marks`, as the range between the braces. */
function dullBlocks(source: string, marks: number[]): [number, number][] {
  const blocks: [number, number][] = [];
  /** The offsets of the open braces. That of a template's `${` is negated. */
  const open: number[] = [];
  const context = new Context(source);
  let passed = 0;
  for (let at = 0; at < source.length; at++) {
    const char = source[at]!;
    if (char <= ' ') continue;
    if (isWordPart(source.charCodeAt(at))) {
      context.beforeWord = context.last;
      context.word = at;
      while (isWordPart(source.charCodeAt(at + 1))) at++;
    } else if (char === '/' && (source[at + 1] === '/' || source[at + 1] === '*')) {
      at = endOfComment(source, at);
      continue;
    } else if (char === '(') context.openParenthesis();
    else if (char === ')') context.closed = context.parentheses.pop();
    else if (char === '{') open.push(at);
    else if (char === '`' || (char === '}' && open.at(-1)! < 0 && open.pop())) {
      at = endOfLiteral(source, at + 1, '`');
      if (source[at] === '{') open.push(-at);
    } else if (char === '}') {
      const start = open.pop();
      if (start === undefined) break;
      while (marks[passed]! < at) passed++;
      if (at - start > SMALLEST_BLOCK && !(marks[passed - 1]! > start)) {
        while (blocks.length > 0 && blocks.at(-1)![0] > start) blocks.pop();
        blocks.push([start + 1, at]);
      }
    } else if (char === '"' || char === "'") at = endOfLiteral(source, at + 1, char);
    else if (char === '/') {
      // No operand begins with `^`.
      const slash = source[at + 1] === '^' ? 'regex' : context.slash;
      // The end of a line may have ended the statement.
      if (!slash || (slash === 'division' && beginsLine(source, at, context.last))) break;
      if (slash === 'regex') at = endOfLiteral(source, at + 1, char);
    } else if (isUnclear(source, at, context.last)) break;
    if (at < 0) break;
    context.last = at;
  }
  return blocks;
}

/** The source, at the same length, with spaces in every block in which `interesting` finds nothing. */
export function skeletonOf(source: string, interesting: RegExp): string {
  const marks = Array.from(source.matchAll(interesting), ({ index }) => index);
  let skeleton = '';
  for (const [start, end] of dullBlocks(source, marks))
    skeleton += source.slice(skeleton.length, start) + ' '.repeat(end - start);
  return skeleton + source.slice(skeleton.length);
}
