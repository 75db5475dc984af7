// What a front end asks of its server, read from its pages and scripts.
import type { AnyNode } from 'acorn';
import { Page, SITE } from './page.js';
import type { Plan } from './plan.js';
import { isStockCopy } from './stock.js';
import { nameOf, parseScript, walk } from './syntax.js';

export interface Request {
  /** Decoded, with its first slash. */
  path: string;
  /** The file that names it. */
  by: string;
  /** `data` is what a script fetches. A `mention` is a string that only looks like a path. */
  kind: 'page' | 'script' | 'file' | 'data' | 'wisp' | 'bare' | 'prefix' | 'mention';
  /** The stock file that its use shows it to be, by proxyctl's path for it. */
  role?: string;
}

type Reference = Omit<Request, 'path' | 'by'> & { url: string; isImport?: boolean };

/** Stands for a part of a string that the source does not tell. */
const GAP = '\0';
const CALLS: Record<string, Request['kind']> = {
  importScripts: 'script',
  register: 'script',
  Worker: 'script',
  SharedWorker: 'script',
  loadScript: 'script',
  fetch: 'data',
  sendBeacon: 'data',
  open: 'page',
  assign: 'page',
  BareClient: 'bare',
  createBareClient: 'bare',
};

/** The stock file that a key names, in an object with these keys: Ultraviolet's config, or Scramjet's `files`. */
function roleOfKey(key: string, keys: string[]): string | undefined {
  if (keys.includes('bundle') && /^(handler|client|bundle|config|sw)$/.test(key)) return `uv/uv.${key}.js`;
  if (keys.includes('all') && /^(wasm|all|sync)$/.test(key))
    return `scram/scramjet.${key}.${key === 'wasm' ? key : 'js'}`;
  return undefined;
}

function referencesIn(text: string): Reference[] {
  const program = parseScript(text);
  if (!program) return [];
  const nodes = [...walk(program)];
  const constants = new Map<string, AnyNode | undefined>();
  for (const node of nodes) {
    if (node.type !== 'VariableDeclarator' || node.id.type !== 'Identifier') continue;
    // Scopes are not tracked, so a name that is declared twice tells nothing.
    constants.set(node.id.name, constants.has(node.id.name) ? undefined : (node.init ?? undefined));
  }

  function textOf(node: AnyNode | null | undefined, depth = 0): string {
    const of = (inner: AnyNode | undefined): string => textOf(inner, depth + 1);
    if (!node || depth > 10) return GAP;
    if (node.type === 'Literal' && typeof node.value === 'string') return node.value;
    if (node.type === 'Identifier') return of(constants.get(node.name));
    if (node.type === 'BinaryExpression' && node.operator === '+') return of(node.left) + of(node.right);
    if (node.type === 'LogicalExpression') return of(node.right);
    if (node.type === 'ConditionalExpression' && /^(ws|http)s?\b/.test(of(node.alternate)))
      return of(node.alternate);
    if (node.type === 'NewExpression' && nameOf(node.callee) === 'URL') return of(node.arguments[0]);
    if (node.type === 'MemberExpression' && node.object.type === 'NewExpression') return of(node.object);
    if (node.type === 'MemberExpression' && nameOf(node) === 'origin') return '';
    if (node.type !== 'TemplateLiteral') return GAP;
    return node.quasis
      .map(({ value }, i) => value.cooked + (node.expressions[i] ? of(node.expressions[i]) : ''))
      .join('');
  }

  const found: Reference[] = [];
  const add = (
    node: AnyNode | null | undefined,
    kind: Request['kind'],
    more: Partial<Reference> = {},
  ): void => {
    // The host in a relay's URL is most often the page's own, put in at run time.
    const url = kind === 'wisp' || kind === 'bare' ? textOf(node).replace(/^.*\0/s, '') : textOf(node);
    const path = url.replace(/[?#].*/s, '');
    if (path && !path.includes(GAP) && (url === textOf(node) || path.startsWith('/')))
      found.push({ url: path, kind, ...more });
  };
  const usesWisp = /wisp|setTransport/i.test(text);

  for (const node of nodes) {
    if (node.type === 'CallExpression' || node.type === 'NewExpression') {
      const name = nameOf(node.callee);
      const [first, second] = node.arguments;
      if (name === 'BareMuxConnection') add(first, 'script', { role: 'baremux/worker.js' });
      else if (name === 'setTransport') {
        const option = second?.type === 'ArrayExpression' ? second.elements[0] : undefined;
        const isBare = /bare/i.test(textOf(first)) || (!!option && !/Object|Identifier/.test(option.type));
        const isCurl =
          /curl/i.test(textOf(first)) ||
          /\bwebsocket\b/.test(text.slice(option?.start ?? node.end, node.end));
        add(first, 'script', { role: `${isBare ? 'baremod' : isCurl ? 'libcurl' : 'epoxy'}/index.mjs` });
        if (isBare) add(option, 'bare');
      } else if (name === 'importScripts')
        for (const each of node.arguments) add(each, 'script', { isImport: true });
      else if (
        name === 'replace' &&
        node.callee.type === 'MemberExpression' &&
        nameOf(node.callee.object) === 'location'
      )
        add(first, 'page');
      else if (Object.hasOwn(CALLS, name) && /^\.{0,2}\/|\.\w+$/.test(textOf(first)))
        add(first, CALLS[name]!);
    } else if ('source' in node && node.source) {
      if (/^\.{0,2}\//.test(textOf(node.source))) add(node.source, 'script', { isImport: true });
    } else if (node.type === 'AssignmentExpression') {
      const name = nameOf(node.left);
      if (/^(href|location|src)$/.test(name) && textOf(node.right).startsWith('/'))
        add(node.right, /\.m?js\b/.test(textOf(node.right)) ? 'script' : name === 'src' ? 'file' : 'page');
    } else if (node.type === 'ObjectExpression') {
      const properties = node.properties.filter((each) => each.type === 'Property');
      const keys = properties.map(({ key }) => nameOf(key));
      for (const [i, { value }] of properties.entries()) {
        const [key, role] = [keys[i]!, roleOfKey(keys[i]!, keys)];
        if (role) add(value, 'script', { role });
        else if (!/^(\/|\0|wss?:|https?:)/.test(textOf(value))) continue;
        else if (/^(wisp(url|path)?|websocket)$/i.test(key) && usesWisp) add(value, 'wisp');
        else if (key === 'bare') add(value, 'bare');
        else if (key === 'prefix' || key === 'scope') add(value, 'prefix');
      }
    } else if (node.type === 'VariableDeclarator' || node.type === 'ReturnStatement') {
      const value = node.type === 'VariableDeclarator' ? node.init : node.argument;
      const scheme = /^([\w\0]+):?\/\/\0/.exec(textOf(value))?.[1];
      const name = node.type === 'VariableDeclarator' ? nameOf(node.id) : '';
      if (scheme && /bare/i.test(name)) add(value, 'bare');
      else if (scheme && (/wisp/i.test(name) || (usesWisp && scheme.startsWith('ws')))) add(value, 'wisp');
    } else if (node.type === 'Literal' && /^\/[\w~@-][\w~@./-]*(\?|$)/.test(textOf(node)))
      add(node, 'mention');
  }
  return found;
}

export function pathOf(url: string, base: string = SITE): string | undefined {
  const parsed = URL.parse(url, base);
  try {
    return parsed?.href.startsWith(SITE) ? decodeURIComponent(parsed.pathname) : undefined;
  } catch {
    return undefined;
  }
}

/** Reads each page and script that can be reached from `starts`, once. `onRequest` may add to the plan as it goes. */
export async function crawl(
  plan: Plan,
  starts: string[],
  onRequest: (request: Request) => Promise<void>,
): Promise<void> {
  const queue = starts.map((path) => ({ path, page: SITE }));
  const read = new Set<string>();
  for (const { path, page } of queue) {
    const file = plan.fileAt(path);
    const bytes = file === undefined ? undefined : plan.bytes(file);
    if (file === undefined || !bytes || read.has(file)) continue;
    read.add(file);
    const own = new URL(path.split('/').map(encodeURIComponent).join('/'), SITE).href;
    const html = /\.html?$/i.test(file) ? new Page(path.slice(1), bytes) : undefined;
    if (!html && (!/\.[cm]?js$/i.test(file) || isStockCopy(file, bytes))) continue;
    // A script's URLs start from its page, but for its imports.
    const base = html?.base ?? page;
    const references: Reference[] = html
      ? [...html.urls, ...html.inlineScripts.flatMap(referencesIn)]
      : referencesIn(bytes.toString());
    for (const { url, isImport, ...use } of references) {
      if (use.kind === 'wisp' && /^wss?:\/\/./.test(url)) plan.foreignRelays.set(url, file);
      const target = pathOf(url, isImport && !html ? own : base);
      if (target === undefined) continue;
      await onRequest({ path: target, by: file, ...use });
      queue.push({ path: target, page: base });
    }
  }
}
