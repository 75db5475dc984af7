// Walks a script's tree in source order, and inserts the calls to `__pc`.
import type { AnyNode, AssignmentProperty, CallExpression, MemberExpression, Program, Property } from 'acorn';

export interface ModuleRequest {
  specifier: string;
  /** From `with { type }`. */
  type?: string;
}

/** Plain data that holds no URL of its own, so that it can be cached and shared. */
export interface Script {
  /** Code, and numbers that stand for the specifier of one of `imports`, or for `OWN_URL`. */
  parts: (string | number)[];
  imports: ModuleRequest[];
}

export const OWN_URL = -1;
export const GUARDED_NAMES: readonly string[] = ['location', 'top', 'eval', 'postMessage'];

/** How an expression is used. A call inserted at the head of what `new` is applied to would take the `new` for itself. */
type Use = 'read' | 'call' | 'new' | 'assign' | 'bind';
type FunctionNode = Extract<AnyNode, { params: unknown }>;

export const WINDOW_NAMES: readonly string[] =
  'window self globalThis document frames parent top opener defaultView contentWindow contentDocument ownerDocument'.split(
    ' ',
  );
const NEVER_WINDOW =
  /^(?:Literal|TemplateLiteral|(?:Array|Object|Function|ArrowFunction|Class)Expression|Super)$/;

function nameOf(node: AnyNode): unknown {
  return node.type === 'Identifier' ? node.name : node.type === 'Literal' ? node.value : undefined;
}

/** Whether a `?.` further left can cut this expression short. */
function inOptionalChain(node: AnyNode): boolean {
  while (node.type === 'MemberExpression' || node.type === 'CallExpression') {
    if (node.optional) return true;
    node = node.type === 'MemberExpression' ? node.object : node.callee;
  }
  return false;
}

/** Whether a key is put together from text, as minifiers and obfuscators do. */
function isBuiltText(node: AnyNode): boolean {
  if (node.type === 'BinaryExpression') return isBuiltText(node.right) || isBuiltText(node.left);
  return (
    node.type === 'TemplateLiteral' ||
    node.type === 'CallExpression' ||
    typeof (node as { value?: unknown }).value === 'string'
  );
}

function isNumeric(node: AnyNode): boolean {
  if (node.type !== 'BinaryExpression')
    return node.type === 'UpdateExpression' || node.type === 'UnaryExpression';
  return node.operator !== '+' || [node.left, node.right].some((side) => typeof nameOf(side) === 'number');
}

export class ScriptWalker {
  readonly #script: Script = { parts: [], imports: [] };
  /** The names of windows and documents, and those that have been given one anywhere so far. */
  readonly #windows = new Set(WINDOW_NAMES);
  #code = '';
  #cursor = 0;
  #isChanged = false;

  constructor(
    private readonly source: string,
    private readonly names: ReadonlySet<unknown>,
    private readonly mapsImports: boolean,
    private everyKey: boolean,
  ) {}

  rewrite(program: Program): Script | undefined {
    this.#visit(program);
    this.#script.parts.push(this.#code + this.source.slice(this.#cursor));
    return this.#isChanged ? this.#script : undefined;
  }

  /** Inserts text, and skips the source up to `resume`. */
  #put(at: number, text: string, resume = at): void {
    // `return(a).top` must not become `return__pc`.
    const space = text[0] === '_' && at > this.#cursor && /[\w$]/.test(this.source[at - 1]!) ? ' ' : '';
    this.#code += this.source.slice(this.#cursor, at) + space + text;
    this.#cursor = resume;
    this.#isChanged = true;
  }

  #hole(at: number, hole: number, resume = at): void {
    this.#put(at, '', resume);
    this.#script.parts.push(this.#code, hole);
    this.#code = '';
  }

  /** Makes an expression the first argument of a helper. */
  #wrap(node: AnyNode, helper: string, use: Use = 'read', rest = ''): void {
    const isList = node.type === 'SequenceExpression';
    this.#put(node.start, `${use === 'new' ? '(' : ''}__pc.${helper}(${isList ? '(' : ''}`);
    if (helper !== 'value' && node.type !== 'Identifier') this.#visit(node);
    this.#put(node.end, `${isList ? ')' : ''}${rest})${use === 'new' ? ')' : ''}`);
  }

  #visit(node: AnyNode | null | undefined, use: Use = 'read'): void {
    if (!node) return;
    switch (node.type) {
      case 'Literal':
      case 'TemplateElement':
      case 'BreakStatement':
      case 'ContinueStatement':
        return;
      case 'Identifier':
        if (!this.names.has(node.name) || use === 'bind') return;
        if (use === 'assign') {
          if (node.name === 'location')
            this.#put(node.start, '__pc.ref(location,__pc=>location=__pc).value', node.end);
        } else if (use !== 'call' || node.name === 'postMessage' || node.name === 'eval')
          this.#wrap(node, 'value', use);
        return;
      case 'MemberExpression':
        return this.#member(node, use);
      case 'ChainExpression':
        return this.#visit(node.expression, use === 'call' ? use : 'read');
      case 'CallExpression':
        return this.#call(node);
      case 'NewExpression':
        this.#visit(node.callee, 'new');
        return this.#each(node.arguments);
      case 'TaggedTemplateExpression':
        this.#visit(node.tag, use === 'new' ? use : 'call');
        return this.#visit(node.quasi);
      case 'Property':
        return this.#property(node, use);
      case 'MethodDefinition':
      case 'PropertyDefinition':
        if (node.computed) this.#visit(node.key);
        return this.#visit(node.value);
      case 'VariableDeclarator':
        return this.#assign(node.id, 'bind', node.init);
      case 'AssignmentExpression':
        return this.#assign(node.left, 'assign', node.right);
      case 'AssignmentPattern':
        return this.#assign(node.left, use, node.right);
      case 'ObjectPattern':
        return this.#each(node.properties, use);
      case 'ArrayPattern':
        return this.#each(node.elements, use);
      case 'RestElement':
        return this.#visit(node.argument, use);
      case 'UpdateExpression':
        return this.#visit(node.argument, 'bind');
      case 'UnaryExpression':
        return this.#visit(
          node.argument,
          node.operator === 'typeof' || node.operator === 'delete' ? 'bind' : 'read',
        );
      case 'ForInStatement':
      case 'ForOfStatement':
        this.#visit(node.left, 'assign');
        return this.#each([node.right, node.body]);
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.#function(node);
      case 'ClassDeclaration':
      case 'ClassExpression':
        return this.#each([node.superClass, node.body]);
      case 'CatchClause':
        this.#visit(node.param, 'bind');
        return this.#visit(node.body);
      case 'LabeledStatement':
        return this.#visit(node.body);
      case 'SwitchCase':
        // The parser does not fill its fields in source order.
        this.#visit(node.test);
        return this.#each(node.consequent);
      case 'MetaProperty':
        if (node.meta.name !== 'import') return;
        this.#put(node.start, use === 'new' ? '(__pc.meta(' : '__pc.meta(');
        this.#put(node.end, ',');
        this.#hole(node.end, OWN_URL);
        return this.#put(node.end, use === 'new' ? '))' : ')');
      case 'ImportExpression':
        if (this.mapsImports) {
          const opening = /import(?:\s|\/\*[^]*?\*\/|\/\/.*)*\(/y;
          opening.lastIndex = node.start;
          opening.test(this.source);
          this.#put(node.start, '__pc.import(', opening.lastIndex);
          this.#hole(opening.lastIndex, OWN_URL);
          // An import map's scopes go by the script in which `import` stands.
          this.#put(opening.lastIndex, ',(s,o)=>import(s,o),');
        }
        return this.#each([node.source, node.options]);
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration': {
        if (!node.source) return this.#visit('declaration' in node ? node.declaration : undefined);
        if (!this.mapsImports) return;
        const type = node.attributes.find(({ key }) => nameOf(key) === 'type')?.value.value;
        const request = { specifier: String(node.source.value), ...(typeof type === 'string' && { type }) };
        return this.#hole(node.source.start, this.#script.imports.push(request) - 1, node.source.end);
      }
    }
    for (const key in node) {
      const child: unknown = node[key as keyof AnyNode];
      if (Array.isArray(child)) this.#each(child);
      else if (typeof child === 'object') this.#visit(child as AnyNode);
    }
  }

  #each(nodes: (AnyNode | null | undefined)[], use?: Use): void {
    for (const node of nodes) this.#visit(node, use);
  }

  #isWindow(node: AnyNode): boolean {
    if (node.type === 'Identifier') return this.#windows.has(node.name);
    return (
      node.type === 'MemberExpression' &&
      !node.computed &&
      WINDOW_NAMES.includes(nameOf(node.property) as string)
    );
  }

  /** `object` knows the windows of every realm. `index` knows only its own, and is cheap enough for any loop. */
  #helperFor({ object, property, computed }: MemberExpression): 'object' | 'index' | undefined {
    if (!computed || property.type === 'Literal') {
      const name = nameOf(property);
      const isGuarded = this.names.has(name) || (typeof name === 'number' && this.#isWindow(object));
      return isGuarded && !NEVER_WINDOW.test(object.type) ? 'object' : undefined;
    }
    if (this.#isWindow(object)) return 'object';
    if (isNumeric(property) || NEVER_WINDOW.test(object.type)) return undefined;
    return this.everyKey || isBuiltText(property) ? 'index' : undefined;
  }

  #member(node: MemberExpression, use: Use): void {
    const { object, property, computed } = node;
    const helper = this.#helperFor(node);
    if (!helper) this.#visit(object, use === 'new' ? use : 'read');
    else {
      // A method needs its real owner as `this`.
      this.#wrap(object, helper, use, use === 'call' ? ',1' : '');
      // The inserted call has ended the chain, so a new one begins.
      if (!node.optional && inOptionalChain(object))
        this.#put(object.end, '?.', computed ? object.end : property.start);
    }
    if (computed) this.#visit(property);
  }

  #call({ callee, arguments: values, optional }: CallExpression): void {
    const [first] = values;
    if (callee.type === 'Identifier' && callee.name === 'eval' && !optional) {
      if (!first) return;
      // It stays a direct eval, which sees the variables around it.
      const isList = first.type === 'SequenceExpression';
      this.#put(first.start, '__pc.code(');
      this.#hole(first.start, OWN_URL);
      this.#put(first.start, isList ? ',(' : ',');
      this.#visit(first);
      // The name may be a local one.
      this.#put(first.end, `${isList ? ')' : ''}${first.type === 'SpreadElement' ? '' : ',eval'})`);
      return this.#each(values.slice(1));
    }
    this.#visit(callee, 'call');
    const walksPath = callee.type === 'MemberExpression' && nameOf(callee.property) === 'reduce';
    this.#withEveryKey(walksPath, () => this.#each(values));
  }

  #withEveryKey(isWanted: boolean, visit: () => void): void {
    const before = this.everyKey;
    this.everyKey ||= isWanted;
    visit();
    this.everyKey = before;
  }

  #property(node: Property | AssignmentProperty, use: Use): void {
    const name = nameOf(node.key);
    const target = use === 'assign' || use === 'bind' ? use : 'read';
    if (node.computed) this.#visit(node.key);
    else if (
      node.shorthand &&
      (target === 'read' ? this.names.has(name) : target === 'assign' && name === 'location')
    )
      this.#put(node.start, `${name}:`);
    this.#visit(node.value, target);
  }

  #guardedIn(pattern: AnyNode): AssignmentProperty[] {
    if (pattern.type === 'AssignmentPattern') return this.#guardedIn(pattern.left);
    if (pattern.type !== 'ObjectPattern') return [];
    return pattern.properties.filter(
      (one): one is AssignmentProperty => one.type === 'Property' && this.names.has(nameOf(one.key)),
    );
  }

  #assign(target: AnyNode, use: Use, value: AnyNode | null | undefined): void {
    this.#visit(target, use);
    if (!value) return;
    if (target.type !== 'Identifier')
      return this.#guardedIn(target).length > 0 ? this.#wrap(value, 'object') : this.#visit(value);
    if (this.#isWindow(value)) this.#windows.add(target.name);
    const member = value.type === 'ChainExpression' ? value.expression : value;
    if (member.type !== 'MemberExpression' || nameOf(member.object) !== target.name)
      return this.#visit(value);
    this.#withEveryKey(true, () => this.#visit(value));
  }

  #function({ params, body }: FunctionNode): void {
    // Rewritten, it would no longer be asm.js, and it cannot reach a window.
    const first = body.type === 'BlockStatement' ? body.body[0] : undefined;
    if (first && 'directive' in first && first.directive === 'use asm') return;
    this.#each(params, 'bind');
    // `({ location: here }) => …` takes the real one from a window, under a name that is not guarded.
    let swaps = '';
    for (const parameter of params) {
      for (const { value } of this.#guardedIn(parameter)) {
        const bound = value.type === 'AssignmentPattern' ? value.left : value;
        if (bound.type === 'Identifier' && !this.names.has(bound.name))
          swaps += `${bound.name}=__pc.value(${bound.name}),`;
      }
    }
    if (!swaps) return this.#visit(body);
    if (body.type === 'BlockStatement') this.#put(body.start + 1, `${swaps}0;`);
    else this.#put(body.start, `(${swaps}`);
    this.#visit(body);
    if (body.type !== 'BlockStatement') this.#put(body.end, ')');
  }
}
