// `location`, `top`, `eval` and `import` cannot be redefined, so code that may reach them is sent through the global
// `__pc` (browser/runtime/gateway.ts). That decides by the value at run time, so no scope analysis is needed here.
// Calls are only inserted around what is there, so any syntax that the parser reads comes through, on its own line.
import { endOfPrologue, parseProgram } from './script-parser.js';
import { skeletonOf } from './script-skeleton.js';
import { GUARDED_NAMES, OWN_URL, ScriptWalker, type ModuleRequest, type Script } from './script-walker.js';

export { GUARDED_NAMES, type ModuleRequest, type Script };

export interface ScriptOptions {
  /** Names to guard beside `GUARDED_NAMES`, such as `parent`. */
  names?: readonly string[];
  /** False leaves `import` declarations and `import()` to the browser. */
  imports?: boolean;
  /** Guards each `a[key]` in every script, at the cost of parsing them all in full. */
  everyKey?: boolean;
  /** Found out from the source if not given. */
  module?: boolean;
}

/** The global that rewritten code calls. Vue's templates hide every global whose name does not begin with `_`. */
export const GATEWAY = '__pc';

/** A `__pc` that changes nothing, as an expression: for a realm with no runtime, such as a worklet. */
export const PASS_THROUGH =
  '(s=>({value:s,object:s,index:s,meta:s,start:s,code:(u,c)=>c,import:(u,f,a,b)=>f(a,b),' +
  'ref:(v,f)=>({get value(){return v},set value(x){f(x)}})}))(x=>x)';

/** From this length on, only the blocks that show a sign of a guarded name are parsed. */
const LARGE = 30_000;
/** A longer script is an application's bundle, of which the glue is too small a part to parse it all. */
const MAX_GLUE = 2_000_000;
const WINDOW = /\b(?:window|self|globalThis|document|frames|parent|opener|defaultView|contentWindow)/.source;
const SIGNS = [
  // Obfuscators spell names with escapes.
  /\\(?:x|u00|u\{0*)[67][\da-fA-F]/,
  // The path walkers of libraries: `o = o[key]`, and `keys.reduce((o, key) => o[key])`.
  /= ?([\w$]{1,32})(?:\?\.)?\[(?<=\1 ?= ?\1(?:\?\.)?\[)|\.reduce\(/,
].map(({ source }) => source);
const SIGNS_IN_LARGE = [
  `${WINDOW}\\s*(?:\\?\\.)?\\[`,
  // A key that a call makes, or that ends in a piece of text.
  /\)\s*\]|\+\s*["'`][a-z]+["'`]\s*\]/.source,
  /\btype["']?\s*:\s*["'](?:json|css)["']/.source,
];

/** Such a script reads properties by keys that its module gives, as Pyodide's does for `js.location`. */
function isWasmGlue(source: string): boolean {
  return source.length < MAX_GLUE && source.includes('WebAssembly.instantiate');
}

/** Gives nothing for a script that can stay as it is. Throws a SyntaxError for one that it cannot read. */
export function rewriteScript(source: string, options: ScriptOptions = {}): Script | undefined {
  const { imports = true, module } = options;
  const everyKey = options.everyKey || isWasmGlue(source);
  const names = [...GUARDED_NAMES, ...(options.names ?? [])];
  const isWhole = everyKey || source.length < LARGE;
  const signs = new RegExp(
    [
      `\\b(?:${names.join('|')}|${imports ? 'import|export' : 'import\\s*\\.'})\\b`,
      ...SIGNS,
      ...(everyKey ? ['\\['] : isWhole ? [WINDOW, '\\bthis\\s*\\['] : SIGNS_IN_LARGE),
    ].join('|'),
    'g',
  );
  if (source.search(signs) < 0) return undefined;
  let program;
  try {
    program = isWhole ? undefined : parseProgram(skeletonOf(source, signs), module);
  } catch {
    // The whole source may yet be readable, and gives the right error if not.
  }
  program ??= parseProgram(source, module);
  return new ScriptWalker(source, new Set(names), imports, isWhole).rewrite(program);
}

export interface Rendering {
  /** The script's own URL as the site knows it, which `import()` and `import.meta` go by. */
  url: string;
  /** What to import in place of a specifier. `index` is its place in `imports`. */
  specifier?(specifier: string, index: number): string;
}

export function renderScript({ parts, imports }: Script, { url, specifier }: Rendering): string {
  // The script may stand inside an element, or in a file of any charset.
  const literal = (text: string): string =>
    JSON.stringify(text).replace(
      /[<\x7f-\uffff]/g,
      (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  const own = literal(url);
  const fill = (index: number): string => {
    const written = imports[index]!.specifier;
    return literal(specifier?.(written, index) ?? written);
  };
  return parts
    .map((part) => (typeof part === 'string' ? part : part === OWN_URL ? own : fill(part)))
    .join('');
}

/** Puts statements ahead of a script's own, but behind what has to come first. */
export function insertPrelude(code: string, prelude: string): string {
  const prologue = code.slice(0, endOfPrologue(code));
  const separator = /^#!.*$/.test(prologue) ? '\n' : /["']$/.test(prologue) ? ';' : '';
  return prologue + separator + prelude + code.slice(prologue.length);
}
