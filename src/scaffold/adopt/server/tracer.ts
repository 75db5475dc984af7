// Follows constants through a program's syntax tree. Nothing is executed: a call that leaves the program
// is only reported, and where a condition cannot be known, both branches are followed.
import type * as Ast from 'acorn';
import { nameOf } from '../syntax.js';
import { bounded, member } from './builtins.js';
import { Callable, isPrimitive, truth, Unknown, type Fields, type Value } from './values.js';

const MAX_STEPS = 200_000;
const MAX_DEPTH = 40;

export class Scope {
  readonly names: Fields = new Map();

  constructor(readonly parent?: Scope) {}

  holderOf(name: string): Scope | undefined {
    return this.names.has(name) ? this : this.parent?.holderOf(name);
  }
}

/** One call of a function. */
interface Frame {
  /** What it may return. */
  results: Value[];
  /** Whether it may have returned already. */
  unsure: boolean;
}

/** How a statement ends, if not by going on to the next. */
type Exit = 'return' | 'break' | 'continue' | undefined;

function binary(operator: string, left: Value, right: Value): Value {
  if (operator === 'in' && typeof left === 'string' && right instanceof Map) return right.has(left);
  if (left instanceof Unknown || right instanceof Unknown) return new Unknown();
  if (/^[=!]==?$/.test(operator)) {
    const same = operator.length === 2 ? (left ?? null) === (right ?? null) : left === right;
    return same === operator.startsWith('=');
  }
  if (!isPrimitive(left) || !isPrimitive(right)) return new Unknown();
  const [a, b] = [left as number, right as number];
  return operator === '+'
    ? bounded(a + b)
    : operator === '<'
      ? a < b
      : operator === '>'
        ? a > b
        : new Unknown();
}

export class Tracer {
  #steps = 0;
  #frames: Frame[] = [{ results: [], unsure: false }];
  #doubts = 0;

  constructor(
    /** Hears of each call that leaves the program. It may give the result. */
    private readonly onCall: (callee: Unknown, args: Value[]) => Value,
    private readonly onImport: (specifier: string, scope: Scope) => Value,
  ) {}

  /** Whether the program is sure to come to the place that is being traced. */
  get certain(): boolean {
    return this.#doubts === 0 && !this.#frames.some((frame) => frame.unsure);
  }

  /** Starts a new allowance of steps, so that an endless loop spoils one trace only. */
  reset(): void {
    this.#steps = 0;
    this.#frames = [{ results: [], unsure: false }];
  }

  /** Traces what may or may not happen. */
  perhaps<T>(trace: () => T): T {
    this.#doubts++;
    const result = trace();
    this.#doubts--;
    return result;
  }

  call(callee: Value, args: Value[]): Value {
    if (callee instanceof Callable) return callee.call(args);
    if (!(callee instanceof Unknown)) return new Unknown();
    return this.onCall(callee, args) ?? new Unknown('()', callee, args);
  }

  block(body: Ast.AnyNode[], scope: Scope): Exit {
    for (const node of body) {
      const declared = 'declaration' in node ? node.declaration : node;
      if (declared?.type === 'FunctionDeclaration' && declared.id)
        scope.names.set(declared.id.name, this.value(declared, scope));
    }
    for (const node of body) {
      const exit = this.#statement(node, scope);
      if (exit) return exit;
    }
    return undefined;
  }

  #statement(node: Ast.AnyNode | null | undefined, scope: Scope): Exit {
    if (!node || this.#steps++ > MAX_STEPS) return undefined;
    const frame = this.#frames.at(-1)!;
    const perhaps = (trace: () => Exit): Exit => {
      const exit = this.perhaps(trace);
      frame.unsure ||= exit === 'return';
      return exit;
    };
    switch (node.type) {
      case 'VariableDeclaration':
        for (const { id, init } of node.declarations) this.#bind(id, this.value(init, scope), scope, true);
        return undefined;
      case 'ExportNamedDeclaration':
        return this.#statement(node.declaration, scope);
      case 'ExportDefaultDeclaration':
        return void scope.names.set('default', this.value(node.declaration, scope));
      case 'ExpressionStatement':
        return void this.value(node.expression, scope);
      case 'BlockStatement':
        return this.block(node.body, new Scope(scope));
      case 'TryStatement':
        return this.#statement(node.block, scope);
      case 'ReturnStatement':
      case 'ThrowStatement':
        frame.results.push(this.value(node.argument, scope));
        return 'return';
      case 'BreakStatement':
        return 'break';
      case 'ContinueStatement':
        return 'continue';
      case 'IfStatement': {
        const test = truth(this.value(node.test, scope));
        if (test !== undefined) return this.#statement(test ? node.consequent : node.alternate, scope);
        const [a, b] = [node.consequent, node.alternate].map((next) =>
          perhaps(() => this.#statement(next, scope)),
        );
        return a === b ? a : undefined;
      }
      case 'SwitchStatement': {
        const subject = this.value(node.discriminant, scope);
        const from = (i: number): Exit =>
          this.block(
            node.cases.slice(i).flatMap((each) => each.consequent),
            new Scope(scope),
          );
        if (subject instanceof Unknown) return void node.cases.forEach((_, i) => perhaps(() => from(i)));
        const match = node.cases.findIndex(({ test }) => test && this.value(test, scope) === subject);
        const start = match >= 0 ? match : node.cases.findIndex(({ test }) => !test);
        const exit = start >= 0 ? from(start) : undefined;
        return exit === 'break' ? undefined : exit;
      }
      case 'ForOfStatement':
      case 'ForInStatement': {
        const over = this.value(node.right, scope);
        const items = over instanceof Map ? [...(node.type === 'ForInStatement' ? over.keys() : over)] : over;
        const target = node.left.type === 'VariableDeclaration' ? node.left.declarations[0]!.id : node.left;
        for (const item of Array.isArray(items) ? [...items] : []) {
          const inner = new Scope(scope);
          this.#bind(target, item, inner, true);
          const exit = this.#statement(node.body, inner);
          if (exit === 'return' || exit === 'break') return exit === 'return' ? exit : undefined;
        }
        return undefined;
      }
      case 'ForStatement':
        this.block(node.init ? [node.init] : [], scope);
        while (this.#steps < MAX_STEPS && truth(this.value(node.test, scope))) {
          const exit = this.#statement(node.body, scope);
          if (exit === 'return' || exit === 'break') return exit === 'return' ? exit : undefined;
          this.value(node.update, scope);
        }
        return undefined;
      default:
        return undefined;
    }
  }

  #key(key: Ast.AnyNode, computed: boolean, scope: Scope): string | undefined {
    const value = computed ? this.value(key, scope) : nameOf(key);
    return isPrimitive(value) ? String(value) : undefined;
  }

  #bind(target: Ast.AnyNode | null, value: Value, scope: Scope, declares: boolean): void {
    if (target?.type === 'Identifier') {
      const holder = declares ? scope : (scope.holderOf(target.name) ?? scope);
      holder.names.set(target.name, value);
    } else if (target?.type === 'AssignmentPattern') {
      this.#bind(target.left, value ?? this.value(target.right, scope), scope, declares);
    } else if (target?.type === 'ArrayPattern') {
      target.elements.forEach((item, i) => this.#bind(item, member(value, String(i)), scope, declares));
    } else if (target?.type === 'ObjectPattern') {
      for (const each of target.properties) {
        if (each.type === 'Property')
          this.#bind(each.value, member(value, nameOf(each.key)), scope, declares);
      }
    } else if (target?.type === 'MemberExpression') {
      const object = this.value(target.object, scope);
      const key = this.#key(target.property, target.computed, scope);
      const store = object instanceof Unknown ? object.fields : object;
      if (store instanceof Map && key !== undefined) store.set(key, value);
    }
  }

  #list(nodes: (Ast.AnyNode | null)[], scope: Scope): Value[] {
    const list = nodes.flatMap((node) =>
      node?.type === 'SpreadElement' ? this.value(node.argument, scope) : [this.value(node, scope)],
    );
    return bounded(list) === list ? list : [];
  }

  #closure(node: Ast.Function, outer: Scope): Callable {
    return new Callable((args) => {
      if (this.#frames.length > MAX_DEPTH) return new Unknown();
      const scope = new Scope(outer);
      node.params.forEach((param, i) => this.#bind(param, args[i], scope, true));
      const frame: Frame = { results: [], unsure: false };
      this.#frames.push(frame);
      if (node.body.type === 'BlockStatement') this.block(node.body.body, scope);
      else frame.results.push(this.value(node.body, scope));
      this.#frames.pop();
      return frame.unsure ? new Unknown() : frame.results[0];
    }, node.params.length);
  }

  value(node: Ast.AnyNode | null | undefined, scope: Scope): Value {
    if (!node) return undefined;
    if (this.#steps++ > MAX_STEPS) return new Unknown();
    const of = (inner: Ast.AnyNode): Value => this.value(inner, scope);
    switch (node.type) {
      case 'Literal':
        return typeof node.value === 'bigint' ? new Unknown() : node.value;
      case 'Identifier':
      case 'MetaProperty': {
        const name = node.type === 'Identifier' ? node.name : 'import.meta';
        const holder = scope.holderOf(name);
        return holder ? holder.names.get(name) : new Unknown(name);
      }
      case 'TemplateLiteral':
        return node.expressions.reduce<Value>(
          (text, part, i) => binary('+', binary('+', text, of(part)), node.quasis[i + 1]!.value.cooked),
          node.quasis[0]!.value.cooked,
        );
      case 'ArrayExpression':
        return this.#list(node.elements, scope);
      case 'ObjectExpression':
        return new Map(
          node.properties.flatMap((each): [string, Value][] => {
            if (each.type === 'Property')
              return [[this.#key(each.key, each.computed, scope) ?? '', of(each.value)]];
            const spread = of(each.argument);
            return spread instanceof Map ? [...spread] : [];
          }),
        );
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.#closure(node, scope);
      case 'MemberExpression': {
        const [object, key] = [of(node.object), this.#key(node.property, node.computed, scope)];
        return key === undefined ? new Unknown() : member(object, key);
      }
      case 'CallExpression':
      case 'NewExpression':
        return this.call(of(node.callee), this.#list(node.arguments, scope));
      case 'ImportExpression': {
        const specifier = of(node.source);
        return typeof specifier === 'string' ? this.onImport(specifier, scope) : new Unknown();
      }
      case 'AwaitExpression':
        return of(node.argument);
      case 'ChainExpression':
        return of(node.expression);
      case 'SequenceExpression':
        return node.expressions.map(of).at(-1);
      case 'UnaryExpression': {
        const operand = of(node.argument);
        if (operand instanceof Unknown) return new Unknown();
        return node.operator === '!' ? !operand : node.operator === '-' ? -Number(operand) : new Unknown();
      }
      case 'BinaryExpression':
        return binary(node.operator, of(node.left), of(node.right));
      case 'LogicalExpression': {
        const left = of(node.left);
        if (left instanceof Unknown) {
          const right = this.perhaps(() => of(node.right));
          // `unknown && false` is false, and `unknown || fallback` most often the fallback.
          return node.operator === '&&' ? (truth(right) === false ? right : left) : right || left;
        }
        const goesOn = node.operator === '??' ? left == null : !left === (node.operator === '||');
        return goesOn ? of(node.right) : left;
      }
      case 'ConditionalExpression': {
        const test = truth(of(node.test));
        if (test !== undefined) return of(test ? node.consequent : node.alternate);
        return this.perhaps(() =>
          of(node.consequent) === of(node.alternate) ? of(node.alternate) : new Unknown(),
        );
      }
      case 'UpdateExpression':
        return void this.#bind(
          node.argument,
          binary('+', of(node.argument), node.operator === '++' ? 1 : -1),
          scope,
          false,
        );
      case 'AssignmentExpression': {
        const right = of(node.right);
        const value =
          node.operator === '=' ? right : binary(node.operator.slice(0, -1), of(node.left), right);
        this.#bind(node.left, value, scope, false);
        return value;
      }
      default:
        return new Unknown();
    }
  }
}
