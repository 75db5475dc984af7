// `location`, `top`, `eval` and `import` cannot be redefined, so code that may reach them is sent through
// `$pc` (runtime/gateway.ts). It decides by the value at run time, so the rewriter needs no scope analysis.
import { parse, type ESTree } from 'meriyah';
import { skeletonOf } from './skeleton.js';

type Node = ESTree.Node & { start: number; end: number };

export interface ModuleRequest {
  specifier: string;
  /** From `with { type }`. */
  type?: string;
}

export interface Rewritten {
  imports: ModuleRequest[];
  /** The code, with the specifier of each import replaced. */
  render(specifiers?: string[]): string;
}

/** A range and what replaces it. A number stands for that import's specifier. */
type Edit = [start: number, end: number, text: string | number];

export const GUARDED_PROPERTIES: ReadonlySet<unknown> = new Set(['location', 'top', 'eval', 'postMessage']);
const GUARDED_NAMES = new Set(['location', 'top', 'eval']);
const WINDOW_NAMES = ['window', 'self', 'globalThis', 'document', 'frames', 'parent', 'top', 'defaultView'];
const WORTH_PARSING =
  /\b(?:location|top|eval|import|export|postMessage|window|self|globalThis|document|frames)\b/;
/** Obfuscators spell names with these. */
const ESCAPED_LETTER = /\\(?:x|u00|u\{0*)[67][\da-fA-F]/;
const LARGE = 30_000;
/** What a block of a large script must hold to be parsed. */
const INTERESTING = new RegExp(
  [
    /\b(?:location|top|eval|import|postMessage)\b/,
    ESCAPED_LETTER,
    // A key that a call makes, or that ends in a piece of text.
    /\)\s*\]|\+\s*["'`][a-z]+["'`]\s*\]/,
    /\b(?:window|self|globalThis|document|frames|parent|defaultView)\s*\[/,
    /\btype["']?\s*:\s*["'](?:json|css)["']/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

function hasOptionalLink(node: ESTree.Node): boolean {
  if (node.type === 'MemberExpression') return node.optional || hasOptionalLink(node.object);
  return node.type === 'CallExpression' && (node.optional || hasOptionalLink(node.callee));
}

/** Whether a key is put together from text, as minifiers and obfuscators do. */
function isBuiltText(node: ESTree.Node): boolean {
  if (node.type === 'BinaryExpression')
    return node.operator === '+' && [node.left, node.right].some(isBuiltText);
  return (
    node.type === 'TemplateLiteral' ||
    node.type === 'CallExpression' ||
    (node.type === 'Literal' && typeof node.value === 'string')
  );
}

function nameOf(node: ESTree.Node): unknown {
  return node.type === 'Identifier' ? node.name : node.type === 'Literal' ? node.value : undefined;
}

class Rewriter {
  readonly edits: Edit[] = [];
  readonly imports: ModuleRequest[] = [];
  /** Names that have been given a window or a document, anywhere so far. */
  readonly #windows = new Set<unknown>(WINDOW_NAMES);

  constructor(
    private readonly source: string,
    private readonly base: string,
  ) {}

  visit(any: ESTree.Node | null | undefined): void {
    if (!any) return;
    const node = any as Node;
    switch (node.type) {
      case 'Identifier':
        return GUARDED_NAMES.has(node.name) ? this.#replace(node, `$pc.value(${node.name})`) : undefined;
      case 'Literal':
      case 'BreakStatement':
      case 'ContinueStatement':
        return;
      case 'MemberExpression':
        return this.#member(node);
      case 'CallExpression':
        return this.#call(node);
      case 'NewExpression':
        return this.#construct(node);
      case 'Property':
      case 'MethodDefinition':
      case 'PropertyDefinition':
      case 'AccessorProperty':
        if (node.computed) this.visit(node.key);
        if ('shorthand' in node && node.shorthand && GUARDED_NAMES.has(nameOf(node.key) as string)) {
          this.edits.push([node.start, node.start, `${nameOf(node.key)}:`]);
        }
        return this.visit(node.value);
      case 'VariableDeclarator':
        return this.#assign(node.id, node.init);
      case 'AssignmentExpression':
        if (node.left.type === 'Identifier' && node.left.name === 'location') {
          this.#replace(node.left, '$pc.ref(location,$pc=>location=$pc).value');
        }
        return this.#assign(node.left, node.right);
      case 'UpdateExpression':
        return this.#target(node.argument);
      case 'UnaryExpression':
        return node.operator === 'typeof' || node.operator === 'delete'
          ? this.#target(node.argument)
          : this.visit(node.argument);
      case 'ForInStatement':
      case 'ForOfStatement':
        this.#assign(node.left, node.right);
        return this.visit(node.body);
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        for (const parameter of node.params) this.#target(parameter);
        return this.visit(node.body);
      case 'ClassDeclaration':
      case 'ClassExpression':
        this.visit(node.superClass);
        return this.visit(node.body);
      case 'CatchClause':
        this.#target(node.param);
        return this.visit(node.body);
      case 'LabeledStatement':
        return this.visit(node.body);
      case 'MetaProperty':
        return node.meta.name === 'import' ? this.#replace(node, `$pc.meta(${this.base})`) : undefined;
      case 'ImportExpression':
        this.#replace({ start: node.start, end: node.source.start }, `$pc.import(${this.base},`);
        this.visit(node.source);
        return this.visit(node.options);
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration':
        if (!node.source) return this.visit((node as ESTree.ExportNamedDeclaration).declaration);
        this.edits.push([node.source.start!, node.source.end!, this.imports.length]);
        this.imports.push({
          specifier: node.source.value as string,
          type: node.attributes?.find(({ key }) => nameOf(key) === 'type')?.value.value as string | undefined,
        });
        return;
    }
    for (const key in node) {
      const child: unknown = node[key as keyof Node];
      if (Array.isArray(child)) for (const item of child) this.visit(item);
      else if (typeof child === 'object' && child && 'type' in child) this.visit(child as Node);
    }
  }

  #replace({ start, end }: { start?: number; end?: number }, text: string): void {
    // `return(a).top` must not become `return$pc`.
    this.edits.push([start!, end!, /\w/.test(this.source[start! - 1] ?? '') ? ` ${text}` : text]);
  }

  #wrap(node: ESTree.Node, before: string, after = ')', upTo = node.end!): void {
    this.#replace({ start: node.start, end: node.start }, before);
    this.visit(node);
    this.edits.push([node.end!, upTo, after]);
  }

  #isWindow(node: ESTree.Node): boolean {
    if (node.type === 'Identifier') return this.#windows.has(node.name);
    return (
      node.type === 'MemberExpression' &&
      !node.computed &&
      WINDOW_NAMES.includes(nameOf(node.property) as string)
    );
  }

  #member(node: ESTree.MemberExpression): void {
    const { object, property, computed } = node;
    const isFixed = !computed || property.type === 'Literal';
    if (object.type === 'Super') return computed ? this.visit(property) : undefined;
    const isFrameIndex =
      computed && isFixed && typeof nameOf(property) === 'number' && this.#isWindow(object);
    if (isFixed && (GUARDED_PROPERTIES.has(nameOf(property)) || isFrameIndex)) {
      // Our parentheses end an optional chain, so the next link has to be optional too.
      const link = hasOptionalLink(node) ? '?.' : computed ? '' : '.';
      this.#wrap(object, '$pc.object(', `)${link}${computed ? '[' : ''}`, property.start);
    } else if (!isFixed && (this.#isWindow(object) || isBuiltText(property)) && !hasOptionalLink(node)) {
      this.#wrap(object, '$pc.at(', ',(', property.start);
      this.visit(property);
      this.edits.push([property.end!, node.end!, '))[$pc.key]']);
    } else {
      this.visit(object);
      if (computed) this.visit(property);
    }
  }

  #call({ callee, arguments: [code, ...rest], optional }: ESTree.CallExpression): void {
    const isDirectEval = callee.type === 'Identifier' && callee.name === 'eval' && !optional;
    if (callee.type !== 'Identifier' || optional) this.visit(callee);
    if (isDirectEval && code) this.#wrap(code, `$pc.code(${this.base},`);
    else this.visit(code);
    for (const argument of rest) this.visit(argument);
  }

  /** `new $pc.object(a).top()` would construct the wrong thing. */
  #construct({ callee, arguments: values }: ESTree.NewExpression): void {
    const opening: Edit = [callee.start!, callee.start!, ''];
    const count = this.edits.push(opening);
    this.visit(callee);
    if (this.edits.length === count) this.edits.pop();
    else {
      opening[2] = '(';
      this.edits.push([callee.end!, callee.end!, ')']);
    }
    for (const value of values) this.visit(value);
  }

  #assign(target: ESTree.Node, value: ESTree.Node | null | undefined): void {
    this.#target(target);
    if (!value) return;
    if (target.type === 'Identifier' && this.#isWindow(value)) this.#windows.add(target.name);
    const takesGuarded =
      target.type === 'ObjectPattern' &&
      target.properties.some((item) => item.type === 'Property' && GUARDED_PROPERTIES.has(nameOf(item.key)));
    if (takesGuarded && value.type !== 'SequenceExpression') this.#wrap(value, '$pc.object(');
    else this.visit(value);
  }

  /** Visits a place that is bound or written to, where a bare name must stay one. */
  #target(node: ESTree.Node | null | undefined): void {
    if (!node || node.type === 'Identifier') return;
    if (node.type === 'ParenthesizedExpression') this.#target(node.expression);
    else if (node.type === 'AssignmentPattern') this.#assign(node.left, node.right);
    else if (node.type === 'RestElement') this.#target(node.argument);
    else if (node.type === 'ArrayPattern') for (const item of node.elements) this.#target(item);
    else if (node.type !== 'ObjectPattern') this.visit(node);
    else {
      for (const item of node.properties) {
        if (item.type === 'Property' && item.computed) this.visit(item.key);
        this.#target(item.type === 'Property' ? item.value : item);
      }
    }
  }
}

function treeOf(source: string, kind: 'script' | 'module'): ESTree.Program {
  const read = (text: string): ESTree.Program =>
    parse(text, {
      // `commonjs` allows the `return` of an event handler.
      sourceType: kind === 'module' ? 'module' : 'commonjs',
      ranges: { start: true, end: true },
      preserveParens: true,
      webcompat: true,
      validateRegex: false,
      next: true,
    });
  if (source.length < LARGE) return read(source);
  try {
    return read(skeletonOf(source, INTERESTING));
  } catch {
    return read(source);
  }
}

/** Throws on a syntax error. `base` is the address that `import()` and `import.meta` go by. */
export function rewriteJs(source: string, base: string, kind: 'script' | 'module'): Rewritten {
  if (!WORTH_PARSING.test(source) && !ESCAPED_LETTER.test(source))
    return { imports: [], render: () => source };
  const rewriter = new Rewriter(source, JSON.stringify(base));
  rewriter.visit(treeOf(source, kind));
  const { edits, imports } = rewriter;
  edits.sort((a, b) => a[0] - b[0]);
  const render = (specifiers = imports.map(({ specifier }) => specifier)): string => {
    let code = '';
    let cursor = 0;
    for (const [start, end, text] of edits) {
      code +=
        source.slice(cursor, start) + (typeof text === 'number' ? JSON.stringify(specifiers[text]) : text);
      cursor = end;
    }
    return code + source.slice(cursor);
  };
  return { imports, render };
}
