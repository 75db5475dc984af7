// The one JavaScript parser.
import { Parser, tokTypes, type AnyNode, type Options, type Program, type TokenType } from 'acorn';

// A handler may `return`, and the text of an `eval` may stand anywhere.
const OPTIONS: Options = {
  ecmaVersion: 'latest',
  allowReturnOutsideFunction: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

/** Early errors are the browser's to report. A skeleton has some that its script has not, and the checks cost time. */
export class LenientParser extends Parser {
  declare type: TokenType;
  declare nextToken: () => void;
  declare parseStatement: (context: null, topLevel: boolean) => AnyNode;

  constructor(source: string, isModule: boolean) {
    super({ ...OPTIONS, sourceType: isModule ? 'module' : 'script' }, source);
  }

  raiseRecoverable(): void {}
  validateRegExpPattern(): void {}
  declareName(): void {}
  get allowNewDotTarget(): boolean {
    return true;
  }
}

/** Tries both goals unless `isModule` says which. Throws a SyntaxError. */
export function parseProgram(source: string, isModule?: boolean): Program {
  const guess = isModule ?? /(?:^|[\n;}]) ?(?:import[\s{*"']|export[\s{*])/.test(source);
  try {
    return new LenientParser(source, guess).parse();
  } catch (error) {
    if (isModule !== undefined) throw error;
    return new LenientParser(source, !guess).parse();
  }
}

/** Where the `#!` line and the directives, such as "use strict", end. */
export function endOfPrologue(source: string): number {
  let end = /^#!.*\r?\n?|/.exec(source)![0].length;
  try {
    const parser = new LenientParser(source, false);
    for (parser.nextToken(); parser.type === tokTypes.string;) {
      const statement = parser.parseStatement(null, true);
      if (statement.type !== 'ExpressionStatement' || statement.expression.type !== 'Literal') break;
      end = statement.end;
    }
  } catch {
    // The browser will report it.
  }
  return end;
}
