// Corrections to the rules by which Ultraviolet rewrites a script's syntax tree.
import { isBare } from '../service-worker/urls.js';
import { onlyIf, type Ultraviolet } from './types.js';

type Child =
  'key' | 'value' | 'left' | 'right' | 'object' | 'property' | 'callee' | 'init' | 'meta' | 'superClass';
interface Node extends Partial<Record<Child, Node>> {
  type: string;
  start: number;
  end: number;
  parent: Node;
  name?: string;
  operator?: string;
  computed?: boolean;
  shorthand?: boolean;
  properties?: Node[];
  iterateEnd?(): void;
}
type Change = (start: number, end: number, text: string) => void;

const HOOKED_NAMES = new Set(['location', 'top', 'parent']);

/** In `new a.b()`, a call put into `a.b` would take the arguments for itself. */
function isConstructed(node: Node): boolean {
  while (node.parent.object === node) node = node.parent;
  return node.parent.type === 'NewExpression' && node.parent.callee === node;
}

/** The name that the stock rule puts in its place is not the object's own, so nothing would be deleted. */
function isDeleted({ parent }: Node): boolean {
  return (parent.type === 'ChainExpression' ? parent.parent : parent).operator === 'delete';
}

/** Where the stock rule would put a call in a place that takes only a name, which is a syntax error. */
function isOnlyAName(node: Node): boolean {
  const { parent } = node;
  if (parent.type === 'Property') return parent.parent.type === 'ObjectPattern';
  if (parent.type === 'PropertyDefinition') return parent.key === node;
  if (/^For(In|Of)/.test(parent.type)) return parent.left === node;
  return /^(ArrayPattern|CatchClause|ClassExpression|ExportAll|Import\w+Specifier|Labeled|Break|Continue)/.test(
    parent.type,
  );
}

export function patchScriptRules(uv: Ultraviolet): void {
  const { js } = uv;
  const { parse } = js;
  // It parses everything as a module, and runs what is not one with no rewriting at all.
  js.parse = (source, options) => {
    try {
      return parse(source, { ...options, next: true });
    } catch {
      return parse(source, { ...options, next: true, module: false, webcompat: true });
    }
  };

  onlyIf(js, 'Literal', ({ value }) => typeof value === 'string' && !isBare(value));
  // In a worker, `typeof parent` must not read the name.
  onlyIf(
    js,
    'Identifier',
    (node: Node) => !isOnlyAName(node) && !isConstructed(node) && node.parent.operator !== 'typeof',
  );
  onlyIf(
    js,
    'MemberExpression',
    (node: Node) => node.property!.type !== 'PrivateIdentifier' && !isConstructed(node) && !isDeleted(node),
  );

  const rule = (type: string, apply: (node: Node, change: Change) => void): void =>
    js.on(type, (node: Node, { changes }: { changes: object[] }, direction: string) => {
      if (direction === 'rewrite')
        apply(node, (start, end, text) => changes.push({ start, end, node: text }));
    });

  rule('MetaProperty', ({ meta, start, end }, change) => {
    if (meta!.name === 'import')
      change(start, end, `__uv.$meta(import.meta,${JSON.stringify(String(uv.meta.base))})`);
  });

  rule('AssignmentExpression', (node, change) => {
    const { left, right, operator } = node;
    if (left!.name !== 'location' || operator !== '=') return;
    change(right!.start, right!.start, '__uv.$assign(location,(');
    node.iterateEnd = () => change(right!.end, right!.end, '))');
  });

  rule('Property', ({ key, computed, shorthand, parent }, change) => {
    const { name = '', start, end } = key!;
    if (computed || !HOOKED_NAMES.has(name)) return;
    if (parent.type === 'ObjectExpression')
      return void (shorthand && change(end, end, `:__uv.$get(${name})`));
    const fromGlobal = /^(window|document|self|globalThis)$/.test(parent.parent.init?.name ?? '');
    // Minifiers give the window a name of their own. `...rest` would get the key a second time.
    const mayBeGlobal = name === 'location' && parent.properties!.at(-1)!.type !== 'RestElement';
    if (!shorthand && (fromGlobal || mayBeGlobal)) change(start, end, `__uv$${name}`);
  });
}
