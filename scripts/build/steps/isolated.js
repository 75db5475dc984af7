// What a site host serves, and the front end's thread for its scripts.
import { bundle, write } from '../tools.js';

const source = (name) => `src/browser/engines/isolated/${name}.ts`;
const OUT = 'dist/web/proxyctl/isolated';

async function text(name, options) {
  const { outputFiles } = await bundle({
    entryPoints: [source(name)],
    format: 'iife',
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

export default async function () {
  const [bootstrap, worker, hooks, rewriters, thread] = await Promise.all([
    text('bootstrap'),
    text('worker/main'),
    text('page/main'),
    text('rewriters', { globalName: 'rewriters' }),
    text('rewrite-thread'),
  ]);
  await write(`${OUT}/rewrite-thread.js`, thread);
  await write(`${OUT}/bootstrap.js`, bootstrap);
  await write(`${OUT}/site-worker.js`, worker);
  // Two functions: most pages never call the second, and the first is run again, from its text, in empty frames.
  // A site's worker evaluates this file too, and gets the second's result.
  const first = `'ServiceWorkerGlobalScope'in self?(make)=>make():function $pcHooks($pcRewriters,$pcParent){${hooks}}`;
  await write(`${OUT}/page.js`, `(${first})(function(){${rewriters}return rewriters})\n`);
}
