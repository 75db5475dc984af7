// `location`, `top`, `eval` and `import` cannot be redefined, so code that may reach them is sent through the global
// `__pc` (browser/runtime/gateway.ts). That decides by the value at run time, so no scope analysis is needed here.
// Calls are only inserted around what is there, so any syntax that the parser reads comes through, on its own line.
import { abridge, textRestorer, type Abridged } from './script-abridged.js';
import { endOfPrologue, parseProgram } from './script-parser.js';
import { keepCompiled } from './script-specimen.js';
import { scanScript } from './script-scan.js';
import { GUARDED_NAMES, OWN_URL, ScriptWalker, type ModuleRequest, type Script } from './script-walker.js';

export { GUARDED_NAMES, type ModuleRequest, type Script };

export interface ScriptOptions {
  /** Names to guard beside `GUARDED_NAMES`, such as `parent`. */
  names?: readonly string[];
  /** False leaves `import` declarations and `import()` to the browser. */
  imports?: boolean;
  /** Found out from the source if not given. */
  module?: boolean;
}

/** The global that rewritten code calls. Vue's templates hide every global whose name does not begin with `_`. */
export const GATEWAY = '__pc';

/** A `__pc` that changes nothing, as an expression: for a realm with no runtime, such as a worklet. */
export const PASS_THROUGH =
  '(s=>({value:s,object:s,index:s,meta:s,start:s,code:(u,c)=>c,import:(u,f,a,b)=>f(a,b),' +
  'ref:(v,f)=>({get value(){return v},set value(x){f(x)}})}))(x=>x)';

/** From this length on, only what shows a sign of a guarded name is parsed. */
const LONG_SCRIPT = 30_000;
/** A longer script is an application's bundle, of which the glue is too small a part to parse it all. */
const MAX_GLUE = 2_000_000;
/** Any of these makes a script worth parsing whole. */
const SIGNS = [
  /\b(?:window|self|globalThis|document|frames|parent|opener|defaultView|contentWindow|this\s*\[)/,
  // Obfuscators spell names with escapes.
  /\\(?:x|u00|u\{0*)[67][\da-fA-F]/,
  // The path walkers of libraries: `o = o[key]`, and `keys.reduce((o, key) => o[key])`.
  /= ?([\w$]{1,32})(?:\?\.)?\[(?<=\1 ?= ?\1(?:\?\.)?\[)|\.reduce\(/,
].map(({ source }) => source);
const LONE_SURROGATE = /\p{Surrogate}/u;

const guardedBy = ({ names = [] }: ScriptOptions): string[] => [...GUARDED_NAMES, ...names];

function walk(source: string, options: ScriptOptions, everyKey: boolean): Script | undefined {
  const { imports = true, module } = options;
  const walker = new ScriptWalker(source, new Set(guardedBy(options)), imports, everyKey);
  return walker.rewrite(parseProgram(source, module));
}

/** Such a script reads properties by keys that its module gives, as Pyodide's does for `js.location`. */
const isGlue = (length: number, instantiates: boolean): boolean => instantiates && length < MAX_GLUE;

function rewriteWhole(source: string, options: ScriptOptions): Script | undefined {
  const everyKey = isGlue(source.length, source.includes('WebAssembly.instantiate'));
  const words = [...guardedBy(options), options.imports === false ? 'import\\s*\\.' : 'import|export'];
  const signs = new RegExp(
    [`\\b(?:${words.join('|')})\\b`, ...SIGNS, ...(everyKey ? ['\\['] : [])].join('|'),
  );
  return signs.test(source) ? walk(source, options, everyKey || source.length < LONG_SCRIPT) : undefined;
}

/** Undefined where the whole script has to be read. */
function rewriteAround(
  bytes: Uint8Array,
  options: ScriptOptions,
): { script?: Script; gaps: number[] } | undefined {
  keepCompiled();
  const { gaps, hasSigns, isWasmGlue } = scanScript(bytes, guardedBy(options));
  if (isGlue(bytes.length, isWasmGlue)) return undefined;
  if (!hasSigns) return { gaps };
  const abridged = abridge(bytes, gaps);
  try {
    return abridged && { script: walk(abridged.code, options, false), gaps };
  } catch {
    // The whole source may yet be readable, and gives the right error if not.
    return undefined;
  }
}

/** Gives nothing for a script that can stay as it is. Throws a SyntaxError for one that it cannot read. */
export function rewriteScript(source: string, options: ScriptOptions = {}): Script | undefined {
  const bytes =
    source.length >= LONG_SCRIPT && !LONE_SURROGATE.test(source) && new TextEncoder().encode(source);
  const short = bytes && rewriteAround(bytes, options);
  if (!short) return rewriteWhole(source, options);
  const { script, gaps } = short;
  const restore = textRestorer(bytes, gaps);
  return (
    script && {
      ...script,
      parts: script.parts.map((part) => (typeof part === 'string' ? restore(part) : part)),
    }
  );
}

/** `rewriteScript` and `renderScript` for UTF-8, of which most is never decoded. `restore` gives the new bytes. */
export function rewriteUtf8(
  bytes: Uint8Array,
  options: ScriptOptions,
  rendering: Rendering,
): Abridged | undefined {
  const { script, gaps } = (bytes.length >= LONG_SCRIPT && rewriteAround(bytes, options)) || {
    script: rewriteWhole(new TextDecoder().decode(bytes), options),
    gaps: [],
  };
  return script && { code: renderScript(script, rendering), gaps };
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
