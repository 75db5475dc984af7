// Most of a large bundle has nothing to rewrite, and building its syntax tree is most of a page's load time.
// So blocks with nothing of interest are blanked first. This only has to match braces: the parser still
// decides what everything is, and if it rejects the result it gets the whole source.
const BEFORE_REGEX =
  /(?:^|[^\w$.])(?:return|typeof|case|else|in|of|do|void|throw|yield|await|delete|instanceof)$|(?:[^\w$)\]"'`+-]|[^+]\+|[^-]-)$/;
const BEFORE_CONDITION = /(?:^|[^\w$.])(?:if|while|for|with)\s*$/;
const SMALLEST_BLOCK = 24;

/** Where a string, a regular expression or a piece of a template ends; -1 if it does not. */
function endOfLiteral(source: string, at: number, quote: string): number {
  for (let inClass = false; at < source.length; at++) {
    const char = source[at];
    if (char === '\\') at++;
    else if (char === quote && !inClass) return at;
    else if (
      quote === '`' ? char === '{' && source[at - 1] === '$' && !isEscaped(source, at - 1) : char === '\n'
    ) {
      return quote === '`' ? at : -1;
    } else if (quote === '/' && (char === '[' || char === ']')) inClass = char === '[';
  }
  return -1;
}

function isEscaped(source: string, at: number): boolean {
  return source[at - 1] === '\\' && !isEscaped(source, at - 1);
}

/** The outermost `{…}` that hold none of the offsets in `marks`, as the range between the braces. */
function dullBlocks(source: string, marks: number[]): [number, number][] {
  const blocks: [number, number][] = [];
  /** The offsets of the open braces. That of a template's `${` is negated. */
  const open: number[] = [];
  let passed = 0;
  /** The last character that counted, the open parentheses, and the one that closed last. */
  let last = 0;
  const parentheses: number[] = [];
  let closed = 0;
  const before = (end: number): string => source.slice(Math.max(0, end - 12), end);
  const isRegex = (): boolean =>
    source[last] === ')' ? BEFORE_CONDITION.test(before(closed)) : BEFORE_REGEX.test(before(last + 1));
  for (let at = 0; at < source.length; at++) {
    const char = source[at]!;
    if (char <= ' ') continue;
    if (char === '/' && (source[at + 1] === '/' || source[at + 1] === '*')) {
      const close = source[at + 1] === '/' ? '\n' : '*/';
      const end = source.indexOf(close, at + 2);
      at = end < 0 ? source.length : end + close.length - 1;
      continue;
    }
    if (char === '(') parentheses.push(at);
    else if (char === ')') closed = parentheses.pop() ?? 0;
    else if (char === '{') open.push(at);
    else if (char === '`' || (char === '}' && open.at(-1)! < 0 && open.pop())) {
      at = endOfLiteral(source, at + 1, '`');
      if (source[at] === '{') open.push(-at);
    } else if (char === '}') {
      const start = open.pop();
      if (start === undefined) return [];
      while (marks[passed]! < at) passed++;
      if (at - start > SMALLEST_BLOCK && !(marks[passed - 1]! > start)) {
        while (blocks.length > 0 && blocks.at(-1)![0] > start) blocks.pop();
        blocks.push([start + 1, at]);
      }
    } else if (char === '"' || char === "'" || (char === '/' && isRegex())) {
      at = endOfLiteral(source, at + 1, char);
    }
    if (at < 0) return [];
    last = at;
  }
  return open.length + parentheses.length === 0 ? blocks : [];
}

/** The source, at the same length, with spaces in every block in which `interesting` finds nothing. */
export function skeletonOf(source: string, interesting: RegExp): string {
  const marks = Array.from(source.matchAll(interesting), ({ index }) => index);
  let skeleton = '';
  for (const [start, end] of dullBlocks(source, marks))
    skeleton += source.slice(skeleton.length, start) + ' '.repeat(end - start);
  return skeleton + source.slice(skeleton.length);
}
