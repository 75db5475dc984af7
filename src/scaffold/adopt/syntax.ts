import { parse, type AnyNode, type Program } from 'acorn';

/** A module or a classic script, or undefined if it is neither. */
export function parseScript(text: string): Program | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      return parse(text, { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true });
    } catch {
      // Try the other kind.
    }
  }
  return undefined;
}

/** Every node under `root`. It keeps its own stack, since obfuscated code nests deeply. */
export function* walk(root: AnyNode): Generator<AnyNode> {
  const stack = [root];
  for (let node; (node = stack.pop());) {
    yield node;
    const children = Object.values(node).flat() as (AnyNode | null)[];
    for (const child of children.reverse()) if (typeof child?.type === 'string') stack.push(child);
  }
}

/** The name in `name`, `a.name`, `a['name']` or a property's key. */
export function nameOf(node: AnyNode | null | undefined): string {
  if (node?.type === 'Identifier') return node.name;
  if (node?.type === 'Literal') return String(node.value);
  if (node?.type === 'MemberExpression') return nameOf(node.property);
  return '';
}
