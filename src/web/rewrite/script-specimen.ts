// V8 drops a function's optimized code once no object is left of a shape that the code has seen. A collection
// between two scripts would so make the second take five times as long. One object of each shape prevents that.
import { LenientParser } from './script-parser.js';
import { scanScript } from './script-scan.js';
import { GUARDED_NAMES, ScriptWalker } from './script-walker.js';

const SPECIMEN = `import a, * as b from 'a'; import { c } from 'c'; export { c }; export default a; export * from 'b';
export async function* d(e = 1, { f, g: [h, ...i], j = 2 }, ...k) {
  'use strict';
  l: for (var m = 0n; m++ < 1 && !m; ) for (m in e) for await (m of e) if (m) break l; else continue;
  do switch (e) { case /n/g: default: } while (new.target ? await e : yield e);
  try { while (null) throw new d(...k); } catch (o) { return e?.[o]?.(import(o), import.meta); } finally {}
  ({ e, f = 1 } = { f, g: 1.5, [h]() {}, get i() {}, ...this }), ([e, f = 1] = [d\`\${e}\`, (p, q = 1) => p, (r) => {}]);
  class S extends d { #t = 1; static {} constructor() { super(), top.location, function () {}, class {}; } }
}`;

let kept: unknown[] | undefined;

export function keepCompiled(): void {
  if (kept) return;
  const parser = new LenientParser(SPECIMEN, true);
  const program = parser.parse();
  const walker = new ScriptWalker(SPECIMEN, new Set(GUARDED_NAMES), true, false);
  kept = [
    parser,
    program,
    walker,
    walker.rewrite(program),
    scanScript(new TextEncoder().encode(SPECIMEN), GUARDED_NAMES),
  ];
}
