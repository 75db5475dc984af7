// Finds what the parser need not read of a long script: whole statements, items of lists and the insides of brackets
// that hold no sign of a guarded name. What is left is a script too. The scan never guesses: where only a parser
// could tell what a character begins, it stops, and all that follows is left whole.
import {
  Char,
  CHARS,
  Code,
  endOfComment,
  endOfLine,
  endOfRegExp,
  endOfSpace,
  endOfString,
  endOfTemplateText,
  hasAt,
  mayBeginLine,
  Token,
  Words,
} from './script-tokens.js';
import { WINDOW_NAMES } from './script-walker.js';

export interface Scan {
  /** The start and the end of each, in order. */
  gaps: number[];
  hasSigns: boolean;
  /** It calls `WebAssembly.instantiate`. */
  isWasmGlue: boolean;
}

/** A shorter one costs more than it saves. */
const SMALLEST_GAP = 12;
/** Minifiers give one name to many variables, so `w = window` counts for this many bytes. */
const ALIAS_BYTES = 2000;

const words = (text: string): string[] => text.split(' ');
const BEFORE_OPERAND = words(
  'break case continue debugger default delete do else extends in instanceof new return throw typeof void',
);
/** Behind a `;` or a `}`, these go on with the statement. */
const CONTINUES = new Words<true>().add(words('else while catch finally in instanceof of from'), true);

const IMPORT_TYPES = new Words<true>().add(['json', 'css'], true);

const enum Inside {
  /** Statements, or the members of an object or a class. */
  Braces,
  /** Arguments or parameters, of which there may be none. */
  Call,
  Index,
  Template,
  Other,
}

/** An open bracket. `item` and `statement` are where a gap could begin, and -1 where none can. */
interface Frame {
  inside: Inside;
  start: number;
  item: number;
  statement: number;
  /** What its closing bracket counts as. */
  closed: Token;
  /** Within `keys.reduce((o, key) => o[key])`, as libraries walk a path. */
  walksPath: boolean;
  outer: Frame | undefined;
}

class Scanner implements Scan {
  readonly gaps: number[] = [];
  isWasmGlue = false;
  /** The offset of the latest sign. No gap reaches across one. */
  private sign = -1;
  private last = Token.Operator;
  private frame: Frame;
  /** Hashes of the latest word, of the one before a `=`, and of the latest that was given a window. */
  private word = 0;
  private target = 0;
  private alias = 0;
  private aliasEnd = 0;
  private hasExport = false;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly words: Words<Token>,
  ) {
    this.frame = Scanner.frame(Inside.Braces, 0, Token.Unclear, false, undefined);
  }

  private static frame(
    inside: Inside,
    start: number,
    closed: Token,
    walksPath: boolean,
    outer?: Frame,
  ): Frame {
    return { inside, start, item: -1, statement: -1, closed, walksPath, outer };
  }

  get hasSigns(): boolean {
    return this.sign >= 0;
  }

  run(): void {
    const { bytes } = this;
    let at = hasAt(bytes, 0, '\xef\xbb\xbf') ? 3 : 0;
    if (hasAt(bytes, at, '#!')) at = endOfLine(bytes, at);
    while (at < bytes.length) {
      const char = CHARS[bytes[at]!];
      if (char === Char.Other) at = this.punctuator(at);
      else if (char === Char.Space) at++;
      else if (char === Char.Newline) at = this.space(at + 1);
      else at = char === Char.Digit ? this.number(at) : this.name(at);
    }
  }

  private stop(): number {
    return (this.sign = this.bytes.length);
  }

  private token(token: Token, end: number): number {
    this.last = token;
    return end;
  }

  /** Takes the place of the gaps inside it. */
  private gap(start: number, end: number): void {
    const { gaps } = this;
    if (end - start < SMALLEST_GAP) return;
    let count = gaps.length;
    while (count > 0 && gaps[count - 1]! > start) count -= 2;
    gaps[count] = start;
    gaps[count + 1] = end;
    if (gaps.length > count + 2) gaps.length = count + 2;
  }

  /** The end of a line may end a statement, and with it a list. */
  private space(end: number): number {
    if (this.last !== Token.Comma) this.frame.item = -1;
    return end;
  }

  private number(at: number): number {
    const { bytes } = this;
    for (let char; ++at < bytes.length;) {
      char = CHARS[bytes[at]!];
      if (char !== Char.Digit && char !== Char.Word && bytes[at] !== Code.Dot) break;
    }
    return this.token(Token.Literal, at);
  }

  private name(start: number): number {
    const { bytes, last } = this;
    let end = start;
    let hash = 0;
    let isOdd = false;
    for (let char; end < bytes.length && (char = CHARS[bytes[end]!]!) >= Char.Word; end++) {
      hash = (hash * 31 + bytes[end]!) & 0xffffff;
      if (char === Char.Odd) isOdd = true;
    }
    if (isOdd) return this.oddName(end);
    if (last === Token.Brace && !CONTINUES.get(bytes, start, end)) this.betweenStatements(start, start);
    let token = (end - start > 1 ? this.words.get(bytes, start, end) : undefined) ?? Token.Name;
    if (token === Token.Unclear || token === Token.Window || token === Token.Guarded)
      this.noteName(token, start, end);
    if (last === Token.Dot && token < Token.Name) token = Token.Name;
    // A setter has to keep its parameter.
    if (last === Token.Set && token === Token.Name) token = Token.Guarded;
    // `o = o[key]` walks a path too.
    const isWindow =
      (last === Token.Assign && hash === this.target) || (hash === this.alias && end < this.aliasEnd);
    this.word = hash;
    return this.token(isWindow && token === Token.Name ? Token.Window : token, end);
  }

  private noteName(token: Token, start: number, end: number): void {
    const { bytes } = this;
    const next = bytes[endOfSpace(bytes, end)];
    if (token === Token.Guarded) this.sign = start;
    else if (token === Token.Window) {
      if (hasAt(bytes, end, '?.[')) this.sign = start;
      if (this.last !== Token.Assign || (next !== Code.Comma && next !== Code.Semicolon)) return;
      [this.sign, this.alias, this.aliasEnd] = [start, this.target, end + ALIAS_BYTES];
    } else if (hasAt(bytes, start, 'WebAssembly.instantiate')) this.isWasmGlue = true;
    else if (hasAt(bytes, start, 'export')) {
      // One shows that this is a module.
      if (!this.hasExport && this.last !== Token.Dot) [this.sign, this.hasExport] = [start, true];
    } else if (hasAt(bytes, start, 'import')) this.sign = start;
    else if (
      hasAt(bytes, start, 'from') &&
      (next === Code.Quote || next === Code.Apostrophe || next === Code.Slash)
    )
      this.sign = start;
  }

  /** It may spell a guarded name with an escape, or hide one behind a rare space. */
  private oddName(end: number): number {
    if (hasAt(this.bytes, end - 2, '\\u{')) return this.stop();
    this.sign = end - 1;
    this.frame.item = -1;
    return this.token(Token.Unclear, end);
  }

  private string(start: number): number {
    const { bytes, frame } = this;
    const end = endOfString(bytes, start);
    const next = bytes[endOfSpace(bytes, end)];
    if (next === Code.CloseBracket && frame.inside === Inside.Index) {
      // A key that is guarded, or is put together, or is spelled with escapes.
      const isBuilt =
        endOfSpace(bytes, frame.start) < start || bytes.subarray(start, end).includes(Code.Backslash);
      if (isBuilt || this.words.get(bytes, start + 1, end - 1) === Token.Guarded) this.sign = start;
    } else if (next === Code.Colon) {
      if (this.words.get(bytes, start + 1, end - 1) === Token.Guarded) this.sign = start;
    } else if (frame.inside === Inside.Braces && IMPORT_TYPES.get(bytes, start + 1, end - 1))
      this.sign = start;
    return this.token(Token.Literal, end);
  }

  private template(at: number): number {
    const end = endOfTemplateText(this.bytes, at + 1);
    const goesOn = this.bytes[end - 1] === Code.OpenBrace;
    return goesOn ? this.open(Inside.Template, end, Token.Unclear) : this.token(Token.Template, end);
  }

  private slash(at: number): number {
    const { bytes, last } = this;
    const next = bytes[at + 1];
    if (next === Code.Slash || next === Code.Star) return this.space(endOfComment(bytes, at));
    // No operand begins with `^`.
    if (last <= Token.Condition || next === Code.Caret)
      return this.token(Token.Literal, endOfRegExp(bytes, at));
    // The end of a line may have ended a declaration or an import.
    if (last < Token.Name || (last < Token.Template && mayBeginLine(bytes, at))) return this.stop();
    return this.token(Token.Operator, at + 1);
  }

  private open(inside: Inside, end: number, closed: Token): number {
    const { frame } = this;
    this.frame = Scanner.frame(inside, end, closed, frame.walksPath || this.last === Token.Reduce, frame);
    return this.token(Token.Operator, end);
  }

  private parenthesis(at: number): number {
    const { last } = this;
    if (last === Token.Condition) return this.open(Inside.Other, at + 1, Token.Operator);
    if (last === Token.Unclear) return this.open(Inside.Other, at + 1, Token.Unclear);
    // What `eval` is given has to stay in sight.
    const isCall = last >= Token.Name && last !== Token.Guarded;
    return this.open(isCall ? Inside.Call : Inside.Other, at + 1, Token.Parenthesis);
  }

  private bracket(at: number): number {
    const { last } = this;
    if (last === Token.Window || (last === Token.Name && this.frame.walksPath)) this.sign = at;
    return this.open(last >= Token.Dot ? Inside.Index : Inside.Other, at + 1, Token.Bracket);
  }

  private close(at: number): number {
    const { frame, last } = this;
    const { inside, start, closed, outer } = frame;
    if (!outer) return this.stop();
    this.frame = outer;
    if (inside === Inside.Template) return this.template(at);
    // A key that a call or a template makes.
    if (inside === Inside.Index && (last === Token.Parenthesis || last === Token.Template)) this.sign = at;
    if (inside <= Inside.Call && this.sign < start) this.gap(start, at);
    // `(eval)(code)` is a direct call too.
    return this.token(last === Token.Guarded && closed === Token.Parenthesis ? last : closed, at + 1);
  }

  /** Keeps the first item of a list and the last, since the statement's own words stand in those. */
  private comma(end: number): number {
    const { frame } = this;
    if (frame.item > this.sign) this.gap(frame.item, end);
    else frame.item = end;
    return this.token(Token.Comma, end);
  }

  /** One gap could end at `end`, and another begin at `start`. A block's first statement stays, as it may be a `case`. */
  private betweenStatements(end: number, start: number): void {
    const { frame } = this;
    frame.item = -1;
    if (frame.inside !== Inside.Braces) return;
    if (frame.statement > this.sign) this.gap(frame.statement, end);
    else frame.statement = start;
  }

  private semicolon(at: number): number {
    const { bytes } = this;
    let next = endOfSpace(bytes, at + 1);
    while (hasAt(bytes, next, '//') || hasAt(bytes, next, '/*'))
      next = endOfSpace(bytes, endOfComment(bytes, next));
    if (hasAt(bytes, next, 'else') || hasAt(bytes, next, 'while') || bytes[next]! > 127) this.frame.item = -1;
    else this.betweenStatements(at, at + 1);
    return this.token(Token.Operator, next);
  }

  private punctuator(at: number): number {
    const { bytes, last } = this;
    const code = bytes[at];
    switch (code) {
      case Code.Dot:
        return bytes[at + 1] === code ? this.token(Token.Operator, at + 3) : this.token(Token.Dot, at + 1);
      case Code.Comma:
        return this.comma(at + 1);
      case Code.OpenParenthesis:
        return this.parenthesis(at);
      case Code.CloseParenthesis:
      case Code.CloseBracket:
      case Code.CloseBrace:
        return this.close(at);
      case Code.Equals:
        this.target = last >= Token.Name ? this.word : 0;
        return this.token(Token.Assign, at + 1);
      case Code.Quote:
      case Code.Apostrophe:
        return this.string(at);
      case Code.OpenBrace:
        return this.open(Inside.Braces, at + 1, Token.Brace);
      case Code.Semicolon:
        return this.semicolon(at);
      case Code.OpenBracket:
        return this.bracket(at);
      case Code.Backtick:
        return this.template(at);
      case Code.Slash:
        return this.slash(at);
      case Code.Plus:
      case Code.Minus:
        if (bytes[at + 1] !== code) break;
        // `-->` at the start of a line, and `<!--`, are comments outside modules.
        if (!mayBeginLine(bytes, at) && last >= Token.Name) return this.token(Token.Bracket, at + 2);
        return hasAt(bytes, at, '-->') ? this.stop() : this.token(Token.Unclear, at + 2);
      case Code.Less:
        if (hasAt(bytes, at, '<!--')) return this.stop();
    }
    return this.token(Token.Operator, at + 1);
  }
}

const vocabularies = new Map<string, Words<Token>>();

function vocabulary(guarded: readonly string[]): Words<Token> {
  const key = guarded.join();
  if (!vocabularies.has(key)) {
    const known = new Words<Token>()
      .add(BEFORE_OPERAND, Token.Operator)
      .add(words('if while for with switch catch'), Token.Condition)
      .add(words('of yield await import export from WebAssembly'), Token.Unclear)
      .add(WINDOW_NAMES, Token.Window)
      .add(['reduce'], Token.Reduce)
      .add(['set'], Token.Set);
    vocabularies.set(key, known.add(guarded, Token.Guarded));
  }
  return vocabularies.get(key)!;
}

/** `bytes` is UTF-8. */
export function scanScript(bytes: Uint8Array, guarded: readonly string[]): Scan {
  const scanner = new Scanner(bytes, vocabulary(guarded));
  scanner.run();
  return scanner;
}
