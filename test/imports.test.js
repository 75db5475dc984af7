import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { Linter } from 'eslint';
import t from 'tap';
import ts from 'typescript';
import { importDirection } from '../scripts/import-direction.js';
import { repoRoot } from './helpers/cli.js';

/** Each source file, with those that it imports: for values or for types, at once or on demand. */
function importGraph(dir) {
  const files = readdirSync(dir, { recursive: true }).filter((file) => file.endsWith('.ts'));
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(join(dir, file), 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => posix.join(posix.dirname(file), fileName).replace(/\.js$/, '.ts'));
  return new Map(files.map((file) => file.replaceAll(sep, '/')).map((file) => [file, importsOf(file)]));
}

function circlesIn(graph) {
  const [circles, done] = [new Set(), new Set()];
  function visit(file, path) {
    if (path.includes(file)) return circles.add([...path.slice(path.indexOf(file)), file].join(' > '));
    if (done.has(file)) return;
    for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
    done.add(file);
  }
  for (const file of graph.keys()) visit(file, []);
  return [...circles];
}

t.test('src/ has no import circle', async (t) => {
  const graph = importGraph(join(repoRoot, 'src'));
  t.strictSame(circlesIn(graph), []);
  graph.get('errors.ts').push('cli.ts');
  t.match(circlesIn(graph).join('\n'), /errors\.ts > cli\.ts/, 'one that is added is found');
});

t.test('the lint rule keeps the direction', async (t) => {
  const linter = new Linter({ cwd: repoRoot });
  const config = {
    files: ['**/*.ts'],
    plugins: { layout: { rules: { direction: importDirection } } },
    rules: { 'layout/direction': 'error' },
  };
  for (const [file, code, refusal] of [
    ['commands/a.ts', `import '../server/app.js'`],
    ['server/a.ts', `import '../web/url.js'; import 'node:fs'; export const a = 1`],
    ['server/a.ts', `import '../commands/serve.js'`, /^server\/ lies below commands\//],
    ['server/a.ts', `await import('../index.js')`, /lies below index\.ts/],
    ['server/a.ts', `export * from '../browser/errors.js'`, /share only/],
    ['web/rewrite/a.ts', `import '../url.js'; import 'acorn'`],
    ['web/a.ts', `export { a } from '../protocol/names.js'`, /lies below protocol/],
    ['protocol/a.ts', `import '../errors.js'`, /lies below errors\.ts/],
    ['protocol/a.ts', `import 'node:fs'`, /runs in browsers/],
    ['browser/frame/a.ts', `import '../../errors.js'`, /share only/],
    ['browser/network/a.ts', `import '../transports/types.js'; import '../errors.js'`],
    ['browser/transports/a.ts', `import '../network/fetch.js'`, /lies below browser\/network\//],
    ['browser/engines/index.ts', `import('./sandbox/index.js')`],
    ['browser/engines/scramjet/a.ts', `import './page.js'; import '../service-worker/urls.js'`],
    ['browser/engines/scramjet/a.ts', `import '../../frame/history.js'`, /lies below/],
    ['browser/engines/scramjet/a.ts', `import '../sandbox/index.js'`, /sandbox engine's own/],
    ['browser/engines/service-worker/a.ts', `import '../scramjet/page.js'`, /scramjet engine's own/],
  ]) {
    const said = linter.verify(code, config, join(repoRoot, 'src', file)).map(({ message }) => message);
    t.match(said.join('\n'), refusal ?? /^$/, `${file}: ${code}`);
  }
});
