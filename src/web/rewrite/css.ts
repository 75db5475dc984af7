// Edits CSS by its tokens, so that nothing in a comment or a string is taken for a URL or a selector.

/** May give other text for a token. `end` is where the scan goes on. */
type Edit = (token: string, at: number) => { end: number; text?: string | void } | undefined;

const ESCAPE = /\\(?:([\da-f]{1,6})(?:\r\n|[\t\n\f\r ])?|\r\n|[\n\f\r]|([^]))/gi;
const STOPS = { '"': /["\\\n]/g, "'": /['\\\n]/g, ')': /[)\\]/g };
/** The name of the function that a parenthesis opens. */
const FUNCTION_NAME = /(?<=((?:[\w-]|\\[\da-f]{1,6} ?|\\[g-z]){0,20}))/iy;
const SPACE = /[\t\n\f\r ]*/y;

function unescape(text: string): string {
  return text.replace(ESCAPE, (_, hex, char = '') =>
    hex ? String.fromCodePoint(Math.min(parseInt(hex, 16), 0x10ffff) || 0xfffd) : char,
  );
}

function matchAt(pattern: RegExp, css: string, at: number): RegExpExecArray {
  pattern.lastIndex = at;
  return pattern.exec(css)!;
}

/** Where a string or an unquoted URL ends. One pattern for all of it would overflow the stack on a large one. */
function endOf(css: string, at: number, closer: keyof typeof STOPS): number {
  for (let stop; (stop = matchAt(STOPS[closer], css, at));) {
    if (stop[0] !== '\\') return stop.index;
    at = stop.index + (css.startsWith('\r\n', stop.index + 1) ? 3 : 2);
  }
  return css.length;
}

/** Offers `edit` each string, escape and match of `wanted` that is outside comments. */
function scan(css: string, wanted: RegExp, edit: Edit): string {
  const tokens = new RegExp(`${wanted.source}|/\\*|["']|\\\\[^]`, 'gi');
  let output = '';
  let cursor = 0;
  for (let match; (match = tokens.exec(css));) {
    const { 0: token, index } = match;
    const edited = token === '/*' ? { end: css.indexOf('*/', index + 2) + 2 } : edit(token, index);
    if (!edited) {
      if (token === '"' || token === "'") tokens.lastIndex = endOf(css, index + 1, token) + 1;
    } else if (edited.end <= index + 1 && token === '/*') break;
    else tokens.lastIndex = edited.end;
    if (typeof edited?.text !== 'string') continue;
    output += css.slice(cursor, index) + edited.text;
    cursor = edited.end;
  }
  return output + css.slice(cursor);
}

/** Replaces each URL with what `map` gives for it. When it gives nothing, the URL stays. */
export function mapCssUrls(
  css: string,
  map: (url: string, isImport: boolean) => string | undefined | void,
): string {
  if (!/url\(|image-set\(|@import|\\/i.test(css)) return css;
  const functions: string[] = [];
  let atRule = '';
  const mapped = (written: string, special: RegExp, lead: string): string | undefined => {
    const url = unescape(written);
    const result = url && atRule !== '@namespace' ? map(url, atRule === '@import') : undefined;
    if (typeof result !== 'string' || result === url) return undefined;
    return (
      lead +
      result.replace(special, (char) =>
        char < ' ' || char === '<' ? `\\${char.charCodeAt(0).toString(16)} ` : `\\${char}`,
      )
    );
  };
  return scan(css, /[();{}]|@[\w-]+/, (token, at) => {
    if (token === '"' || token === "'") {
      const inside = functions.at(-1);
      const isUrl =
        inside === undefined ? atRule === '@import' : /^(?:url|src|(?:-webkit-)?image-set)$/.test(inside);
      if (!isUrl) return undefined;
      const end = endOf(css, at + 1, token);
      const text = css[end] === '\n' ? undefined : mapped(css.slice(at + 1, end), /["'\\<\n\r\f]/g, token);
      return text ? { end: end + 1, text: text + token } : { end: end + 1 };
    }
    if (token === '(') {
      const name = unescape(matchAt(FUNCTION_NAME, css, at)[1]!).toLowerCase();
      const start = at + 1 + matchAt(SPACE, css, at + 1)[0].length;
      functions.push(name);
      if (name !== 'url' || css[start] === '"' || css[start] === "'") return undefined;
      const end = endOf(css, start, ')');
      return { end, text: mapped(css.slice(start, end).trimEnd(), /["'()\\<\t\n\r\f ]/g, '(') };
    }
    if (token === ')') functions.pop();
    else if (token[0] === '@') atRule = token.toLowerCase();
    else if (token[0] !== '\\') [atRule, functions.length] = ['', 0];
    return undefined;
  });
}

/**
 * Replaces attribute selectors, in a selector or a whole sheet. For `[href^="/"]`, `map` gets `href` and `^="/"`.
 * When it gives nothing, the selector stays.
 */
export function mapAttributeSelectors(
  css: string,
  map: (name: string, test: string) => string | undefined,
): string {
  return scan(css, /\[\s*[\w-]+(?=\s*(?:[~|^$*]?=|\]))|url\((?!\s*["'])/, (token, at) => {
    if (token.endsWith('(')) return { end: endOf(css, at + token.length, ')') };
    if (token[0] !== '[') return undefined;
    const start = at + token.length;
    let end = start;
    for (let char; (char = css[end]) && char !== ']'; end++) {
      if (char === '"' || char === "'") end = endOf(css, end + 1, char);
      else if (char === '\\') end++;
    }
    return { end: end + 1, text: map(token.slice(1).trim().toLowerCase(), css.slice(start, end)) };
  });
}

/** Replaces the pseudo-classes and pseudo-elements of a selector that take no argument. `map` gets their colons too. */
export function mapPseudos(selector: string, map: (pseudo: string) => string | undefined): string {
  return scan(selector, /::?[\w-]+\(?/, (token, at) =>
    token[0] === ':' && !token.endsWith('(')
      ? { end: at + token.length, text: map(token.toLowerCase()) }
      : undefined,
  );
}
