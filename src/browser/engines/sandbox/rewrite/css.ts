import { tokenize, tokenTypes } from 'css-tree/tokenizer';
import { string, url as cssUrl } from 'css-tree/utils';
import { SHADOW } from './attributes.js';

type Replace = (start: number, end: number, text: string) => void;

function edit(
  css: string,
  onToken: (type: number, start: number, end: number, replace: Replace) => void,
): string {
  let result = '';
  let cursor = 0;
  const replace: Replace = (start, end, text) => {
    result += css.slice(cursor, start) + text;
    cursor = end;
  };
  tokenize(css, (type, start, end) => onToken(type, start, end, replace));
  return result + css.slice(cursor);
}

/** Replaces each address in CSS with what `map` gives for it. When it gives nothing, the address stays. */
export function mapUrls(
  css: string,
  map: (url: string, isImport: boolean) => string | undefined | void,
): string {
  const functions: string[] = [];
  let atRule = '';
  return edit(css, (type, start, end, replace) => {
    if (type === tokenTypes.AtKeyword) atRule = css.slice(start, end).toLowerCase();
    else if (type === tokenTypes.Semicolon || type === tokenTypes.LeftCurlyBracket) atRule = '';
    else if (type === tokenTypes.Function || type === tokenTypes.LeftParenthesis) {
      functions.push(css.slice(start, end).toLowerCase());
    } else if (type === tokenTypes.RightParenthesis) functions.pop();
    else if (atRule === '@namespace') return;
    else if (type === tokenTypes.Url) {
      const mapped = map(cssUrl.decode(css.slice(start, end)), atRule === '@import');
      if (mapped !== undefined) replace(start, end, `url(${string.encode(mapped)})`);
    } else if (type === tokenTypes.String) {
      const inside = functions.at(-1);
      if (inside ? !/^(?:url|(?:-webkit-)?image-set)\($/.test(inside) : atRule !== '@import') return;
      const mapped = map(string.decode(css.slice(start, end)), atRule === '@import');
      if (mapped !== undefined) replace(start, end, string.encode(mapped));
    }
  });
}

export function urlsIn(css: string): string[] {
  const urls: string[] = [];
  mapUrls(css, (url) => void urls.push(url));
  return urls;
}

/** Makes `[src]`, `[href]` and `:target` match what the page set, and not what the element really has. */
export function mapSelector(selector: string): string {
  if (!/\[\s*(?:src|href)|:target/.test(selector)) return selector;
  let opening = 0;
  return edit(selector, (type, start, end, replace) => {
    if (type === tokenTypes.LeftSquareBracket) opening = start;
    else if (
      type === tokenTypes.Ident &&
      selector.slice(start - 1, end) === ':target' &&
      selector[start - 2] !== ':'
    ) {
      replace(start - 1, end, `[${SHADOW}target]`);
    } else if (type === tokenTypes.RightSquareBracket) {
      const test = selector.slice(opening + 1, end).trimStart();
      const name = /^(?:src|srcset|href)(?![\w-])/.exec(test)?.[0];
      if (name) replace(opening, end, `:is([${SHADOW}${test},:where(:not([${SHADOW}${name}]))[${test})`);
    }
  });
}

const STATES =
  /^(?:hover|active|focus(?:-\w+)?|visited|checked|(?:in)?valid|disabled|open|before|after|first-l\w+)$/;

/** A selector for the elements that a rule may come to style: without pseudo-elements and passing states. */
export function subjectsOf(selector: string): string {
  let colons = 0;
  return edit(selector, (type, start, end, replace) => {
    if (
      type === tokenTypes.Ident &&
      (colons === 2 || (colons === 1 && STATES.test(selector.slice(start, end))))
    ) {
      replace(start - colons, end, ':is(*)');
    }
    colons = type === tokenTypes.Colon ? colons + 1 : 0;
  });
}
