// Where no import map can be added, as in workers and Firefox, an import that closes a cycle gets a stand-in.
// The module copies its exports there as it begins and ends, so they do not follow later changes.
import type { AnyNode, Identifier, Literal } from 'acorn';
import { parseProgram } from '../../../../web/rewrite/script-parser.js';

/** Each export's name, with the variable that holds it if the module has one. */
export type Exports = Map<string, string | undefined>;

function boundNames(node: AnyNode | null | undefined): string[] {
  if (!node) return [];
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'VariableDeclaration') return node.declarations.flatMap(({ id }) => boundNames(id));
  if (node.type === 'ObjectPattern') return node.properties.flatMap(boundNames);
  if (node.type === 'ArrayPattern') return node.elements.flatMap(boundNames);
  if (node.type === 'Property') return boundNames(node.value);
  if (node.type === 'AssignmentPattern') return boundNames(node.left);
  if (node.type === 'RestElement') return boundNames(node.argument);
  return node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration' ? boundNames(node.id) : [];
}

/** `stars` are the specifiers of `export * from`. */
export function exportsOf(source: string): { own: Exports; stars: string[] } {
  const own: Exports = new Map();
  const stars: string[] = [];
  const nameOf = (node: Identifier | Literal): string => ('name' in node ? node.name : String(node.value));
  for (const node of parseProgram(source, true).body) {
    if (node.type === 'ExportDefaultDeclaration') own.set('default', boundNames(node.declaration)[0]);
    else if (node.type === 'ExportAllDeclaration') {
      if (node.exported) own.set(nameOf(node.exported), undefined);
      else stars.push(String(node.source.value));
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const name of boundNames(node.declaration)) own.set(name, name);
      for (const { exported, local } of node.specifiers)
        own.set(nameOf(exported), node.source ? undefined : nameOf(local));
    }
  }
  return { own, stars };
}

export function standInSource(exports: Exports): string {
  const names = [...exports.keys()].map((name) => JSON.stringify(name));
  // A variable that has not been reached yet throws.
  const copies = names.map((name, at) => `try { v${at} = from[${name}] } catch {}`);
  return `${names.map((name, at) => `let v${at}; export { v${at} as ${name} };`).join('')}
    export function $pcCopy(from) { ${copies.join('')} }`;
}

export function feedStandIn(source: string, exports: Exports, standIn: string): string {
  const getters = [...exports].flatMap(([name, local]) =>
    local ? `get ${JSON.stringify(name)}() { return ${local} }` : [],
  );
  const copy = `$pcCopy({ ${getters} });`;
  return `import { $pcCopy } from "${standIn}"; ${copy}${source}\n;${copy} import(import.meta.url).then($pcCopy);`;
}
