import { readFileSync } from 'node:fs';
import { getNodePath, getNodeValue, parseTree, printParseErrorCode } from 'jsonc-parser';
import type { Node, ParseError } from 'jsonc-parser';
import { codeOf, messageOf, UserError } from '../errors.js';
import { fold } from './shape.js';

export const CONFIG_FILE = 'proxyctl.config.json';

export interface ConfigFile {
  settings: Record<string, unknown>;
  /** The line of a setting, or of the nearest thing that holds it. */
  lineOf(path: (string | number)[]): number;
}

const SYNTAX_FIXES: Record<string, string> = {
  CommaExpected: 'A comma is missing before this.',
  ColonExpected: 'A colon is missing after the key.',
  ValueExpected: 'A value is missing.',
  CloseBraceExpected: 'A closing } is missing.',
  CloseBracketExpected: 'A closing ] is missing.',
  EndOfFileExpected: 'Remove what follows the last }.',
  UnexpectedEndOfString: 'A closing " is missing.',
  UnexpectedEndOfComment: 'A closing */ is missing.',
  InvalidEscapeCharacter: 'Write a backslash as \\\\.',
};

/** Editors on Windows write UTF-16, with or without a mark; JSON starts with ASCII, so a zero byte tells. */
export function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return new TextDecoder(little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8').decode(bytes);
}

function* walk(node: Node): Generator<Node> {
  yield node;
  for (const child of node.children ?? []) yield* walk(child);
}

/** A setting's dotted name, however it was spelt. */
const nameOf = (path: (string | number)[]): string => fold(path.join('.')).replaceAll('/', '');

/** Reads a config file. A file that is not there is no error. */
export function readConfigFile(path: string): ConfigFile | undefined {
  let text: string;
  try {
    text = decode(readFileSync(path));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new UserError(`Cannot read ${path}: ${messageOf(error)}.`, 'Make it a file that you may read.', 2);
  }
  // Text pasted from a chat or a README keeps its Markdown fence.
  text = text.replace(/^[ \t]*```\w*[ \t]*$/gm, '');
  const lineAt = (offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length;
  const refuse = (offset: number, problem: string, fix: string): never => {
    throw new UserError(`${CONFIG_FILE}:${lineAt(offset)}: ${problem}.`, fix, 2);
  };

  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors[0]) {
    const { error, offset, length } = errors[0];
    const near = text.slice(offset, offset + Math.min(length, 30));
    const fix =
      SYNTAX_FIXES[printParseErrorCode(error)] ??
      'Put keys and text in straight double quotes, and write numbers in digits.';
    refuse(offset, `this is not valid JSON${near && ` near ${near}`}`, fix);
  }
  if (!tree) return { settings: {}, lineOf: () => 1 };
  if (tree.type !== 'object') refuse(tree.offset, 'the settings are not an object', 'Write them inside { }.');

  for (const node of walk(tree)) {
    // A wrong guess at a legacy code page would change the value in silence.
    if (node.type === 'string' && String(node.value).includes('\ufffd')) {
      refuse(node.offset, 'this text is not UTF-8', 'Save the file as UTF-8.');
    }
    if (node.type !== 'object') continue;
    const keys = new Set<unknown>();
    for (const { children, offset } of node.children ?? []) {
      const key: unknown = children?.[0]?.value;
      if (keys.has(key)) refuse(offset, `"${key}" is set twice`, 'Keep one.');
      keys.add(key);
    }
  }

  const offsets = new Map<string, number>();
  for (const node of walk(tree)) {
    if (node.type === 'property') offsets.set(nameOf(getNodePath(node.children![1]!)), node.offset);
    else if (node.parent?.type === 'array') offsets.set(nameOf(getNodePath(node)), node.offset);
  }
  return {
    settings: structuredClone(getNodeValue(tree)),
    lineOf(path) {
      for (let depth = path.length; depth > 0; depth--) {
        const offset = offsets.get(nameOf(path.slice(0, depth)));
        if (offset !== undefined) return lineAt(offset);
      }
      return 1;
    },
  };
}
