// Makes the session engine's client: hammerhead's, with src/browser/engines/session/client/ inside it.
import { transform } from 'esbuild';
import { applyPatches, bundle, fromPackage, write } from '../tools.js';

// The variables of hammerhead's that our code reads or replaces. client/hammerhead.ts has their types.
const NAMES = `getProxyUrl parseProxyUrl$1 getLocation nativeMethods resolveUrlAsDest urlResolver ensureTrailingSlash
  processScript isScriptProcessed styleProcessor domProcessor unwrapHtmlText processHtml cleanUpHtml Transport
  PageNavigationWatch UploadSandbox StorageSandbox ConsoleSandbox EventSandbox ChildWindowSandbox ShadowUI
  IframeSandbox WindowSandbox NodeSandbox ElementSandbox CookieSandbox FetchSandbox XhrSandbox DomProcessor
  CodeInstrumentation LocationAccessorsInstrumentation DocumentWriter remove$1`;

function expose(names) {
  const accessors = names
    .split(/\s+/)
    .map((name) => `get ${name}(){return ${name}},set ${name}(v){${name}=v}`);
  return `{${accessors.join(',\n')}}`;
}

/** Takes out what lies from one marker up to the next. */
function cut(source, from, to, replacement = '') {
  const [start, end] = [source.indexOf(from), source.indexOf(to, source.indexOf(from))];
  if (start < 0 || end < 0) throw new Error(`hammerhead's client no longer has "${from}" before "${to}".`);
  return source.slice(0, start) + replacement + source.slice(end);
}

const stock = (name) => fromPackage(`testcafe-hammerhead/lib/client/${name}.js`, 'utf8').replaceAll('\r', '');

async function ours(name) {
  const entryPoints = [`src/browser/engines/session/client/${name}.ts`];
  const options = {
    entryPoints,
    format: 'iife',
    globalName: name === 'page' ? 'proxyctl' : undefined,
    minify: false,
    write: false,
  };
  return (await bundle(options)).outputFiles[0].text.replace('"use strict";', '');
}

async function pageScript() {
  let source = stock('hammerhead');
  // Its script rewriter and the parser under it give way to ours, and it uses two functions of all lodash.
  source = cut(source, 'var isArray,\n', 'var SCRIPT_PROCESSING_INSTRUCTIONS');
  source = cut(source, 'var transformer$l =', 'var STACK_FRAME_REG_EXPS');
  source = cut(source, 'var identifier = createCommonjsModule', 'var BOM_RE');
  const lodash = 'var lodash = { isNil: (x) => x == null, isFunction: (x) => typeof x === "function" };\n';
  source = cut(source, 'var lodash = createCommonjsModule', 'var CodeInstrumentation', lodash);
  // It takes the topmost window for a proxied page, which a ProxyFrame's is not.
  source = source.replace(/(?<![\w.])(window|win|wnd|this\._win|this\.window)\.top\b/g, 'proxyctl.topOf($1)');
  return applyPatches("hammerhead's client", source, [
    {
      why: 'A blank frame gets the text of this function, so ours has to be inside it.',
      find: '(function initHammerheadClient () {',
      replace: `(function initHammerheadClient () {\n${await ours('page')}\nif (!proxyctl.begin()) return;`,
    },
    {
      why: 'Our changes to its classes come before the first instance.',
      find: 'var hammerhead = new Hammerhead();',
      replace: `proxyctl.adapt(${expose(NAMES)});\nvar hammerhead = new Hammerhead();`,
    },
    {
      why: 'It starts at once, without a second request for its settings.',
      find: 'return hammerhead$1;',
      replace: 'proxyctl.start(hammerhead);',
    },
    {
      why: "On any other page than a session's, the script does nothing.",
      find: "window['%hammerhead%'].utils.removeInjectedScript();",
      replace: '',
    },
  ]);
}

export default async function () {
  for (const [name, source] of Object.entries({ page: await pageScript(), worker: await ours('worker') })) {
    const hammerhead = name === 'page' ? 'testcafe-hammerhead (MIT, Developer Express Inc.) and ' : '';
    const banner = `/*! Contains ${hammerhead}acorn (MIT). */\n`;
    const { code } = await transform(source, { minify: true, target: 'es2022', legalComments: 'eof' });
    await write(`dist/session/${name}.js`, banner + source);
    await write(`dist/web/proxyctl/session/${name}.min.js`, banner + code);
  }
}
