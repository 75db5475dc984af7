// The page's script elements never run. Each is marked as started with its text and attributes intact, and its
// code, rewritten, runs in an element that the page cannot see.
import { decode, scriptEncoding } from '../../../../../web/charset.js';
import { scriptKind } from '../../../../../web/rewrite/attributes.js';
import { GATEWAY } from '../../../../../web/rewrite/script.js';
import { SHADOW } from '../../rewrite/attributes.js';
import { family } from '../family.js';
import { rewriteFile } from '../code.js';
import { here, send } from '../context.js';
import { hookProperty } from '../../../../runtime/hook.js';
import { addImportMap } from '../import-map.js';
import { useImportMaps, prepareInlineModule, prepareModule } from '../modules.js';
import { fire } from '../natives.js';
import { createPreloads, patiently } from '../net/resources.js';
import { holdLoad } from './lifecycle.js';
import { dom } from './natives.js';
import { attributeOf, urlOf } from './shadows.js';

type Kind = 'classic' | 'module' | 'importmap';

export interface Deferred {
  /** Gives the function that runs the script, or that reports its failure. */
  ready: Promise<() => unknown>;
  began: number;
}

const files = createPreloads('script');
export const preloadScript = files.preload;

const started = new WeakSet<Node>();
const stage = dom.createElement('pc-stage');
const hidden: ShadowRoot = dom.attachShadow(stage, { mode: 'closed' });
let running: { script: Element; isExternal: boolean } | undefined;
/** The last of the added scripts that asked to run in order. */
let inOrder: Promise<unknown> = Promise.resolve();

export const isRunningExternal = (): boolean => running?.isExternal ?? false;

export function kindOf(type: string | null | undefined): Kind | undefined {
  const kind = scriptKind(type);
  return kind === 'speculationrules' ? undefined : kind;
}

/** Whether a node is a script in the document that has not run yet. */
export function isWaiting(node: Node): node is Element {
  return (node as Element).localName === 'script' && node.isConnected && !started.has(node);
}

function runHidden(attributes: Record<string, string>, text = ''): HTMLScriptElement {
  const script = dom.createElement('script');
  for (const name in attributes) dom.setAttribute(script, name, attributes[name]);
  dom.append(script, text);
  const isOutermost = !stage.isConnected;
  if (isOutermost) dom.appendChild(document.head ?? document.documentElement ?? document, stage);
  dom.appendChild(hidden, script);
  script.remove();
  if (isOutermost) stage.remove();
  return script;
}

function runClassic(script: Element, source: string, url: string, isExternal: boolean): void {
  const outer = running;
  running = { script, isExternal };
  runHidden({}, rewriteFile(source, url, 'script').render());
  running = outer;
}

/** Lets the browser decide whether an empty element may run, by giving it a line to run. */
function claim(script: Element, kind: Kind): boolean {
  const type = kind === 'classic' ? null : dom.getAttribute(script, 'type');
  // It keeps its place among the attributes, since pages compare scripts by their markup.
  if (type) dom.setAttribute(script, 'type', '');
  const gateway = Object.assign(Reflect.get(window, GATEWAY) as object, { ran: false });
  dom.replaceChildren(script, `${GATEWAY}.ran=true`);
  dom.replaceChildren(script);
  if (type) dom.setAttribute(script, 'type', type);
  started.add(script);
  return gateway.ran;
}

function fetchScript(script: Element, kind: Kind, source: string | undefined): Deferred {
  const checks = {
    integrity: attributeOf(script, 'integrity'),
    crossOrigin: attributeOf(script, 'crossorigin'),
  };
  const url = source === undefined ? undefined : (urlOf(script, source)?.href ?? 'about:invalid');
  const loaded = (): unknown => url && fire(script, 'load');
  const failed = (error: Error) => () => {
    send({ type: 'problem', kind: 'error', message: error.message });
    fire(script, 'error');
  };
  if (kind === 'classic') {
    const { file, began } = files.take(url!, checks);
    const ready = file.then(
      ({ bytes, type, url: base }) =>
        () => {
          runClassic(
            script,
            decode(bytes, scriptEncoding(bytes, type, attributeOf(script, 'charset') || here.encoding)),
            base,
            true,
          );
          loaded();
        },
      failed,
    );
    return { ready, began };
  }
  const prepared = url
    ? prepareModule(url, { ...checks, crossOrigin: checks.crossOrigin ?? '' })
    : prepareInlineModule(script.textContent!);
  const run = (src: string): Promise<unknown> =>
    new Promise((resolve) =>
      Object.assign(runHidden({ type: 'module', src }), { onload: resolve, onerror: resolve }),
    ).then(loaded);
  return { ready: prepared.then((src) => () => run(src), failed), began: performance.now() };
}

/** Runs an inline script, or begins to fetch any other. `fill` gives the empty element its children. */
function prepare(
  script: Element,
  fill: () => void,
  hasText: boolean,
): (Deferred & { kind: Kind }) | undefined {
  const kind = kindOf(dom.getAttribute(script, 'type'));
  const source = ['src', 'href', 'xlink:href'].find(
    (name) => dom.getAttribute(script, SHADOW + name) !== null,
  );
  const mayRun = family.allowJs && kind && isWaiting(script) && (hasText || source) && claim(script, kind);
  fill();
  if (!mayRun) return undefined;
  // It can load nothing now, so it may have its real attribute.
  if (source) dom.setAttribute(script, source, attributeOf(script, source));
  if (source || kind === 'module') return { kind, ...fetchScript(script, kind, source) };
  if (kind === 'classic') runClassic(script, script.textContent!, here.base(), false);
  else {
    try {
      addImportMap(script.textContent!, here.base());
    } catch (error) {
      reportError(error);
    }
  }
  return undefined;
}

const runAtOnce = ({ ready, began }: Deferred): void =>
  holdLoad(
    patiently(
      ready.then((run) => run()),
      began,
    ),
    true,
  );

/** For an element that a script has added, or has given a URL or text. */
export function startScript(script: Element, fill: () => void = () => {}, hasText = false): void {
  const isAsync = (script as HTMLScriptElement).async !== false;
  const pending = prepare(script, fill, hasText);
  if (!pending) return;
  if (isAsync) return runAtOnce(pending);
  const done = inOrder.then(() => pending.ready).then((run) => run());
  inOrder = inOrder.then(() => patiently(done, pending.began));
  holdLoad(inOrder, true);
}

/** Gives a script that the parser must run: before it goes on if it `blocks`, else when it has finished. */
export function startParsedScript(
  script: Element,
  text: string,
): (Deferred & { blocks: boolean }) | undefined {
  const has = (name: string): boolean => dom.getAttribute(script, name) !== null;
  const pending = prepare(script, () => text && dom.append(script, text), text !== '');
  if (pending && has('async')) return void runAtOnce(pending);
  return pending && { ...pending, blocks: pending.kind === 'classic' && !has('defer') };
}

export function installScripts(): void {
  hookProperty(Document.prototype, 'currentScript', {
    get: (self) => (self === document && running?.script) || null,
  });
  useImportMaps((imports) => runHidden({ type: 'importmap' }, JSON.stringify({ imports })));
}
