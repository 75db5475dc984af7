import type { BuildFailure, Plugin } from 'esbuild-wasm';
import { UserError } from '../../errors.js';
import { ROOT, type Files } from './files.js';

/** The parser takes a second to start, which CSS with no sign of a URL or of a closing tag can spare. */
const NEEDS_PARSING = /url\(|@import|<\/|\\/i;

/** Joins a sheet with those that it imports, and turns the site's other files in it into data: URLs. */
export async function inlineCss(files: Files, css: string, from: string): Promise<string> {
  if (!NEEDS_PARSING.test(css)) return css;
  const site: Plugin = {
    name: 'site',
    setup(build) {
      build.onResolve({ filter: /^/ }, ({ path: href, importer, kind }) => {
        if (kind === 'entry-point') return { path: from, namespace: 'site' };
        const path = kind === 'import-rule' && files.pathOf(href, importer);
        return path ? { path, namespace: 'site' } : { path: files.inlined(href, importer), external: true };
      });
      build.onLoad({ filter: /^/ }, ({ path }) => ({
        contents: path === from ? css : files.text(path),
        loader: 'css',
      }));
    },
  };
  const { build } = await import('esbuild-wasm');
  try {
    const { outputFiles } = await build({
      entryPoints: ['sheet'],
      plugins: [site],
      bundle: true,
      minifyWhitespace: true,
      legalComments: 'inline',
      write: false,
      logLevel: 'silent',
    });
    return outputFiles[0]!.text;
  } catch (error) {
    const [problem] = (error as Partial<BuildFailure>).errors ?? [];
    if (!problem) throw error;
    if (problem.detail instanceof UserError) throw problem.detail;
    const file = problem.location?.file.replace('site:', '') ?? from;
    throw new UserError(`${file} is not valid CSS (${problem.text}).`, 'Fix it, and build again.', 2);
  }
}

/** As `inlineCss`, for a `style` attribute. */
export async function inlineDeclarations(files: Files, declarations: string): Promise<string> {
  const rule = await inlineCss(files, `a{${declarations}}`, ROOT);
  return rule.slice(rule.indexOf('{') + 1, rule.lastIndexOf('}'));
}
