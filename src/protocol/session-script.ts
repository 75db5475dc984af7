// Routes a script's uses of `location`, `top`, `postMessage`, `eval` and `import` through the session client.
//
// hammerhead's own pass reads nothing newer than ES2022, and prints whole expressions anew, which changes the
// meaning of valid code (test/protocol/session-script.test.js has the cases). This one only inserts calls around
// what is there, so it carries any syntax that acorn reads.
import { parse, type AnyNode, type MemberExpression, type Options, type Pattern, type Program } from 'acorn';

/** The global through which rewritten code calls the client. */
export const RUNTIME = '__s$';

export interface Runtime {
  /** The page's version of `location`, `top`, `postMessage` or `eval`; any other value as it is. */
  value(value: unknown): unknown;
  /** A stand-in for a window or a document, whose properties pass through `value`. */
  view(owner: unknown): unknown;
  /** `view` for this realm's own two, which is cheap enough for every `owner[key]`. */
  index(owner: unknown): unknown;
  /** What to assign to a variable named `location`. */
  assign(current: unknown, value: unknown): unknown;
  /** The argument of a direct `eval`. */
  code(source: unknown): unknown;
  specifier(base: string, specifier: unknown): unknown;
  meta(meta: object, url: string): object;
  /** Called as each script begins. */
  start(): void;
}

/**
 * A rewritten script that holds nothing of any session, so that all can share it: its directives, and then code
 * and import specifiers in turn. The specifier '' stands for the script's own address.
 */
export type Template = string[];

// hammerhead's client takes what is between these marks out of a script's text when a page reads it.
const HEADER_START = '/*hammerhead|script|start*/';
const HEADER_END = '/*hammerhead|script|processing-header-end*/';
// A worklet has no client, and nothing there needs one.
const STAND_IN = `(s=>({value:s,view:s,index:s,code:s,meta:s,assign:(a,b)=>b,specifier:(a,b)=>b,start:s}))(x=>x)`;

const NAMES = new Set(['location', 'top', 'postMessage', 'eval']);
const LITERALS = /^(Literal|TemplateLiteral|(Array|Object|Function|ArrowFunction|Class)Expression|Super)$/;
const OPTIONS: Options = {
  ecmaVersion: 'latest',
  allowReturnOutsideFunction: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

export function isRewritten(source: string): boolean {
  return source.includes(HEADER_START);
}

/** Names in these places are not uses of a variable. */
function isName(parent: AnyNode, key: string): boolean {
  if (key === 'property' || key === 'key') return !(parent as MemberExpression).computed;
  return /^(id|label|meta|local|imported|exported)$/.test(key);
}

/** Whether the child is assigned to or declared, given whether its parent is. */
function isTarget(parent: AnyNode, key: string, inherited: boolean): boolean {
  if (key === 'left') return parent.type !== 'BinaryExpression' && parent.type !== 'LogicalExpression';
  if (key === 'id' || key === 'params' || key === 'param' || parent.type === 'UpdateExpression') return true;
  if (parent.type === 'UnaryExpression') return parent.operator === 'delete' || parent.operator === 'typeof';
  return (
    inherited && key !== 'key' && key !== 'right' && /Pattern$|^RestElement$|^Property$/.test(parent.type)
  );
}

/** Whether a `?.` further left can cut this expression short. */
function inOptionalChain(node: AnyNode): boolean {
  if (node.type === 'MemberExpression') return node.optional || inOptionalChain(node.object);
  return node.type === 'CallExpression' && (node.optional || inOptionalChain(node.callee));
}

function takesName(pattern: Pattern): boolean {
  if (pattern.type !== 'ObjectPattern') return false;
  return pattern.properties.some(
    (one) => one.type === 'Property' && one.key.type === 'Identifier' && NAMES.has(one.key.name),
  );
}

function helperFor({ object, property, computed }: MemberExpression, called: boolean): 'view' | 'index' | '' {
  if (LITERALS.test(object.type)) return '';
  if (!computed) return property.type === 'Identifier' && NAMES.has(property.name) ? 'view' : '';
  if (property.type === 'Literal') return NAMES.has(String(property.value)) ? 'view' : '';
  const isNumber =
    property.type === 'UpdateExpression' ||
    (property.type === 'BinaryExpression' && property.operator !== '+');
  // A method needs its real owner as `this`.
  return called || isNumber ? '' : 'index';
}

function parseEither(source: string): Program {
  const likelyModule = /(?:^|[\n;}]) ?(?:import|export)[\s{*"']/.test(source);
  try {
    return parse(source, { ...OPTIONS, sourceType: likelyModule ? 'module' : 'script' });
  } catch {
    return parse(source, { ...OPTIONS, sourceType: likelyModule ? 'script' : 'module' });
  }
}

/** Throws if the source is not JavaScript. */
export function rewriteScript(source: string): Template {
  const program = parseEither(source);
  const template: Template = [];
  let code = '';
  let cursor = 0;

  // The tree is walked in source order, so the output is only ever appended to.
  const put = (at: number, text: string, resume = at): void => {
    code += source.slice(cursor, at) + text;
    cursor = resume;
  };
  const hole = (at: number, specifier: string, resume = at): void => {
    put(at, '', resume);
    template.push(code, specifier);
    code = '';
  };
  const wrap = (node: AnyNode, opening: string, inside: () => void, parenthesize = false): void => {
    const isList = node.type === 'SequenceExpression';
    put(node.start, `${parenthesize ? '(' : ' '}${RUNTIME}.${opening}${isList ? '(' : ''}`);
    inside();
    put(node.end, `${isList ? ')' : ''})${parenthesize ? ')' : ''}`);
  };

  /** `constructed`: the node begins what `new` is applied to, where a bare call would take the `new` for itself. */
  function visit(node: AnyNode, target: boolean, called = false, constructed = false): void {
    const plain = (child: AnyNode) => (): void => visit(child, false);
    switch (node.type) {
      case 'Literal':
        return;
      case 'Identifier':
        if (!target && NAMES.has(node.name)) wrap(node, 'value(', () => {}, constructed);
        return;
      case 'MemberExpression': {
        const { object, property } = node;
        const helper = helperFor(node, called);
        if (!helper) visit(object, false, false, constructed);
        else wrap(object, `${helper}(`, plain(object), constructed);
        // The call has ended the chain, so a new one begins.
        if (helper && !node.optional && inOptionalChain(object)) {
          put(object.end, '?.', node.computed ? object.end : property.start);
        }
        if (node.computed) visit(property, false);
        return;
      }
      case 'CallExpression': {
        const [first, ...rest] = node.arguments;
        if (node.callee.type !== 'Identifier' || node.callee.name !== 'eval' || !first) break;
        wrap(first, 'code(', plain(first));
        return rest.forEach((argument) => visit(argument, false));
      }
      case 'AssignmentExpression':
      case 'VariableDeclarator': {
        const [left, right] =
          node.type === 'VariableDeclarator' ? [node.id, node.init] : [node.left, node.right];
        const navigates =
          'operator' in node && node.operator === '=' && 'name' in left && left.name === 'location';
        if (!right || !(navigates || takesName(left))) break;
        visit(left, true);
        return wrap(right, navigates ? 'assign(location,' : 'view(', plain(right));
      }
      case 'Property':
        if (!node.shorthand) break;
        if (!target && 'name' in node.key && NAMES.has(node.key.name)) put(node.start, `${node.key.name}:`);
        return visit(node.value, target);
      case 'TemplateLiteral':
        return node.expressions.forEach((expression) => visit(expression, false));
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration':
        if (!node.source) break;
        if (node.source.value) hole(node.source.start, String(node.source.value), node.source.end);
        return;
      case 'ImportExpression': {
        const isList = node.source.type === 'SequenceExpression';
        put(node.source.start, `${RUNTIME}.specifier(`);
        hole(node.source.start, '');
        put(node.source.start, isList ? ',(' : ',');
        visit(node.source, false);
        put(node.source.end, isList ? '))' : ')');
        return node.options ? visit(node.options, false) : undefined;
      }
      case 'MetaProperty':
        if (node.meta.name !== 'import') return;
        return wrap(node, 'meta(', () => (put(node.end, ','), hole(node.end, '')), constructed);
      case 'SwitchCase':
        // The one node whose fields acorn does not fill in source order.
        return [node.test, ...node.consequent].forEach((child) => child && visit(child, false));
    }
    for (const key in node) {
      const value = node[key as keyof AnyNode] as unknown;
      if (typeof value !== 'object' || value === null) continue;
      const isCallee = key === 'callee' || key === 'tag' || (called && node.type === 'ChainExpression');
      const isNew = isCallee && (node.type === 'NewExpression' || (key === 'tag' && constructed));
      for (const child of (Array.isArray(value) ? value : [value]) as (AnyNode | null)[]) {
        if (!child || (child.type === 'Identifier' && (!NAMES.has(child.name) || isName(node, key))))
          continue;
        visit(child, isTarget(node, key, target), isCallee && node.type !== 'NewExpression', isNew);
      }
    }
  }

  // Nothing may stand before a `#!` line or a "use strict".
  const directive = program.body.findLast((statement) => 'directive' in statement);
  const prologue = source.slice(0, directive?.end ?? /^#!.*\n?|/.exec(source)![0].length);
  cursor = prologue.length;
  template.push(/^#![^\n]*$/.test(prologue) ? `${prologue}\n` : prologue);
  visit(program, false);
  template.push(code + source.slice(cursor));
  return template;
}

export interface Filling {
  /** The script's own address, unproxied. */
  url: string;
  specifier(specifier: string): string;
  /** For a whole script, as against an event handler or an `eval`: statements to run first. */
  prelude?: string;
}

export function fillTemplate(
  [prologue = '', ...rest]: Template,
  { url, specifier, prelude }: Filling,
): string {
  const header =
    prelude === undefined
      ? ''
      : `${HEADER_START};${prelude}(globalThis.${RUNTIME}??=${STAND_IN},${RUNTIME}.start());${HEADER_END}`;
  const literal = (text: string): string => JSON.stringify(text).replaceAll('<', '\\u003c');
  const filled = rest.map((part, index) => (index % 2 ? literal(part ? specifier(part) : url) : part));
  return prologue + header + filled.join('');
}
