// A script runs, and a frame begins to load, as it enters the document. So each is prepared just before.
import { scriptKind } from '../../../../web/rewrite/attributes.js';
import { hookMethod, hookProperty, hookResult, original } from '../../../runtime/hook.js';
import { withOriginal, withoutRewriting } from '../originals.js';
import { applyRules, applyToTree, getReal } from './attributes.js';
import { around, page, rewriters } from './context.js';
import { within } from './find.js';
import { frameInserted } from './frames.js';
import { prototypeOf } from './urls.js';

const ACTIVE = 'script,iframe,frame,link,object,embed,meta';
/** The methods of each interface that put nodes into a tree. */
const INSERTERS = {
  Node: 'appendChild insertBefore replaceChild',
  Element: 'append prepend before after replaceWith replaceChildren insertAdjacentElement',
  CharacterData: 'before after replaceWith',
  Document: 'append prepend replaceChildren',
  DocumentFragment: 'append prepend replaceChildren',
  Range: 'insertNode surroundContents',
};

let realText: ReturnType<typeof original>;
let setRealText: ReturnType<typeof original>;

function rewritten(script: Element, text: string): string {
  const kind = scriptKind(getReal(script, 'type'));
  if (kind === 'importmap') return rewriters().importMap(page.config, text);
  if (kind !== 'classic' && kind !== 'module') return text;
  const source = withoutRewriting(text);
  return source === text ? withOriginal(around.script(text, kind === 'module'), text) : text;
}

/** Gives the way to put the page's own text back, once the browser has taken the script. */
function prepareScript(script: Element): (() => void) | undefined {
  const text = realText(script) as string;
  const code = text && rewritten(script, text);
  if (code === text) return undefined;
  setRealText(script, code);
  return () => void (realText(script) === code && setRealText(script, text));
}

/** Documents that the browser has parsed for the page. They stay as written until a node leaves them. */
const unread = new WeakSet<object>();
let hasUnread = false;
const isUnread = (node: Node | undefined): boolean => unread.has(node?.ownerDocument as object);

function parsedApart(result: unknown): unknown {
  if (result instanceof Document) hasUnread = Boolean(unread.add(result));
  return result;
}

function hookParsers(): void {
  const xslt = prototypeOf('XSLTProcessor');
  hookResult(DOMParser.prototype, 'parseFromString', parsedApart);
  hookResult(Document, 'parseHTMLUnsafe', parsedApart);
  hookResult(xslt, 'transformToDocument', parsedApart);
  hookResult(xslt, 'transformToFragment', (fragment) => (applyToTree(fragment), fragment));
  for (const name of ['response', 'responseXML'])
    hookProperty(XMLHttpRequest.prototype, name, { get: (_, native) => parsedApart(native()) });
  for (const name of ['importNode', 'adoptNode']) {
    hookMethod(Document.prototype, name, (_, args, native) => {
      const wasUnread = hasUnread && isUnread(args[0]);
      const node = native(...args);
      if (wasUnread) applyToTree(node);
      return node;
    });
  }
}

function insert(parent: Node | Range, args: unknown[], native: (...args: unknown[]) => unknown): unknown {
  if (hasUnread)
    for (const node of args as Node[]) if (isUnread(node) && !isUnread(parent as Node)) applyToTree(node);
  if ((parent as Node).isConnected === false) return native(...args);
  if ((parent as Element).localName === 'script' && !realText(parent)) {
    const texts = args.map((arg) => (typeof arg === 'string' ? rewritten(parent as Element, arg) : arg));
    for (const node of texts as Text[])
      if (node?.nodeType === 3) node.data = rewritten(parent as Element, node.data);
    return native(...texts);
  }
  const active = (args as Node[]).flatMap((node) => within(node, ACTIVE));
  if (active.length === 0) return native(...args);
  const afterwards = active.map((element) => {
    // Its base URL or its `sandbox` list may have changed since its attributes were set.
    applyRules(element);
    return element.localName === 'script' ? prepareScript(element) : () => frameInserted(element);
  });
  try {
    return native(...args);
  } finally {
    for (const finish of afterwards) finish?.();
  }
}

export function installInsertion(): void {
  realText = original(Node.prototype, 'textContent', 'get');
  setRealText = original(Node.prototype, 'textContent', 'set');
  for (const [owner, names] of Object.entries(INSERTERS))
    for (const name of names.split(' ')) hookMethod(self[owner as 'Node'].prototype, name, insert);
  hookParsers();
  for (const name of ['text', 'textContent', 'innerText', 'innerHTML']) {
    hookProperty(HTMLScriptElement.prototype, name, {
      get: (_, native) => withoutRewriting(native()),
      // An empty script that is in the document runs as soon as it has text.
      set: (script, value, native) =>
        script.isConnected && value && !realText(script)
          ? setRealText(script, rewritten(script, `${value}`))
          : native(value),
    });
  }
}
