// A script's tokens in UTF-8, as far as the scan needs them. Each `endOf…` gives the offset behind its token.

/** What a token means for the one after it. A `/` begins a regular expression up to `Condition`, and divides from `Name`. */
export const enum Token {
  Operator,
  Comma,
  Assign,
  /** `if` and the like, whose parentheses a statement follows. */
  Condition,
  Dot,
  /** The `}` of what may be a value. */
  Brace,
  /** Only a parser can tell. */
  Unclear,
  Name,
  /** A name that may stand for a window. */
  Window,
  Reduce,
  Set,
  Guarded,
  /** A string, a number or a regular expression. */
  Literal,
  Template,
  Parenthesis,
  Bracket,
}

export const enum Char {
  Other,
  Space,
  Newline,
  Word,
  Digit,
  /** An escape, or the first byte of what may be a letter or a space. */
  Odd,
}

export const CHARS = Uint8Array.from({ length: 256 }, (_, code): Char => {
  const char = String.fromCharCode(code);
  if ('\\\xc2\xe1\xe2\xe3\xef'.includes(char)) return Char.Odd;
  if (code > 127) return Char.Word;
  if (code <= 32) return char === '\n' || char === '\r' ? Char.Newline : Char.Space;
  return /\d/.test(char) ? Char.Digit : /[\w$#]/.test(char) ? Char.Word : Char.Other;
});

export const enum Code {
  Newline = 10,
  Return = 13,
  Quote = 34,
  Dollar = 36,
  Apostrophe = 39,
  OpenParenthesis = 40,
  CloseParenthesis = 41,
  Star = 42,
  Plus = 43,
  Comma = 44,
  Minus = 45,
  Dot = 46,
  Slash = 47,
  Colon = 58,
  Semicolon = 59,
  Less = 60,
  Equals = 61,
  OpenBracket = 91,
  Backslash = 92,
  CloseBracket = 93,
  Caret = 94,
  Backtick = 96,
  OpenBrace = 123,
  CloseBrace = 125,
}

export function hasAt(bytes: Uint8Array, at: number, text: string): boolean {
  for (let index = 0; index < text.length; index++)
    if (bytes[at + index] !== text.charCodeAt(index)) return false;
  return true;
}

/** Words by their first byte, last byte and length, so that looking one up makes no string. */
export class Words<T> {
  readonly #slots = new Array<{ text: string; value: T }[] | undefined>(1024).fill(undefined);

  static #slot(first: number, last: number, length: number): number {
    return (first * 31 + last * 7 + length * 211) & 1023;
  }

  /** A later entry takes the place of an earlier one. */
  add(texts: readonly string[], value: T): this {
    for (const text of texts) {
      const slot = Words.#slot(text.charCodeAt(0), text.charCodeAt(text.length - 1), text.length);
      (this.#slots[slot] ??= []).unshift({ text, value });
    }
    return this;
  }

  get(bytes: Uint8Array, start: number, end: number): T | undefined {
    const entries = this.#slots[Words.#slot(bytes[start]!, bytes[end - 1]!, end - start)];
    for (let index = 0; entries && index < entries.length; index++) {
      const { text, value } = entries[index]!;
      if (text.length === end - start && hasAt(bytes, start, text)) return value;
    }
    return undefined;
  }
}

export function endOfSpace(bytes: Uint8Array, at: number): number {
  while (at < bytes.length && bytes[at]! <= 32) at++;
  return at;
}

export function endOfString(bytes: Uint8Array, at: number): number {
  const quote = bytes[at++];
  for (; at < bytes.length; at++) {
    const code = bytes[at];
    if (code === quote) break;
    if (code === Code.Backslash) at++;
  }
  return at + 1;
}

/** From inside a template, to behind its backtick or its next `${`. */
export function endOfTemplateText(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const code = bytes[at];
    if (code === Code.Backtick) break;
    if (code === Code.Backslash) at++;
    else if (code === Code.Dollar && bytes[at + 1] === Code.OpenBrace) return at + 2;
  }
  return at + 1;
}

export function endOfRegExp(bytes: Uint8Array, at: number): number {
  for (let inClass = false; ++at < bytes.length;) {
    const code = bytes[at];
    if (code === Code.Slash && !inClass) break;
    if (code === Code.Backslash) at++;
    else if (code === Code.OpenBracket || code === Code.CloseBracket) inClass = code === Code.OpenBracket;
  }
  do at++;
  while (at < bytes.length && CHARS[bytes[at]!] === Char.Word);
  return at;
}

export function endOfLine(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const code = bytes[at];
    if (code === Code.Newline || code === Code.Return) break;
    // U+2028 and U+2029.
    if (code === 0xe2 && bytes[at + 1] === 0x80 && (bytes[at + 2]! | 1) === 0xa9) break;
  }
  return at;
}

export function endOfComment(bytes: Uint8Array, at: number): number {
  if (bytes[at + 1] === Code.Slash) return endOfLine(bytes, at);
  at += 3;
  while (at < bytes.length && !(bytes[at] === Code.Slash && bytes[at - 1] === Code.Star)) at++;
  return at + 1;
}

/** True too behind a comment or a byte beyond ASCII, either of which may hold the end of a line. */
export function mayBeginLine(bytes: Uint8Array, at: number): boolean {
  do at--;
  while (at >= 0 && CHARS[bytes[at]!] === Char.Space);
  return at < 0 || CHARS[bytes[at]!] === Char.Newline || bytes[at]! > 127 || hasAt(bytes, at - 1, '*/');
}
