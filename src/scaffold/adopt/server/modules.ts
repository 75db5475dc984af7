// A server's own modules, linked as Node links them. Packages are never opened.
import { posix } from 'node:path';
import type { Program } from 'acorn';
import type { Source } from '../read.js';
import { nameOf, parseScript, walk } from '../syntax.js';
import { globals, member, nodeModule, partly, projectPath, ROOT } from './builtins.js';
import { Scope, Tracer } from './tracer.js';
import { Callable, fieldOf, fields, Unknown, type Value } from './values.js';

const ENDINGS = ['', '.js', '.mjs', '.cjs', '.ts', '.json', '/index.js', '/index.ts'];
const USUAL_ENTRIES = ['index', 'server', 'app', 'src/index', 'src/server', 'server/index'];

/** The proxy packages each export the folder of their browser files under such a name. */
const FOLDER_EXPORTS = ['uv', 'scramjet', 'baremux', 'epoxy', 'libcurl', 'bareModule', 'dynamic', 'meteor'];

function resolveFile(source: Source, path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  const candidates = [...ENDINGS.map((ending) => path + ending), path.replace(/js$/, 'ts')];
  return candidates.find((file) => source.kindOf(file) === 'file');
}

/** The files that may be the server, the likeliest first. */
export function entriesOf(source: Source): string[] {
  const { scripts, main } = source.packageJson;
  const commands = [scripts?.start, scripts?.serve, scripts?.dev].join(' ');
  const named = [
    ...commands.matchAll(/\b(?:node|nodemon|tsx|ts-node|bun|pm2 start)\s+(?:run\s+|-\S+\s+)*([^\s&;|]+)/g),
  ];
  const paths = [...named.map((match) => match[1]!), main, ...USUAL_ENTRIES];
  return [
    ...new Set(
      paths.flatMap((path) => (typeof path === 'string' && resolveFile(source, projectPath(path))) || []),
    ),
  ];
}

export class Modules {
  /** The syntax of each of the server's files, by its path in the project. */
  readonly programs = new Map<string, Program>();
  /** The packages that it imports. */
  readonly packages = new Set<string>();
  readonly tracer: Tracer;
  readonly #loaded = new Map<string, Value>();
  readonly #globals = new Scope();

  constructor(
    private readonly source: Source,
    onCall: (callee: Unknown, args: Value[]) => Value,
  ) {
    for (const [name, value] of Object.entries(globals())) this.#globals.names.set(name, value);
    this.tracer = new Tracer(onCall, (specifier, scope) =>
      this.tracer.call(scope.holderOf('require')?.names.get('require'), [specifier]),
    );
  }

  /** Parses a file and all that it imports. This comes first, since TypeScript takes an await. */
  async parse(file: string | undefined): Promise<void> {
    if (file === undefined || this.programs.has(file)) return;
    let text = this.source.text(file) ?? '';
    if (file.endsWith('.json')) text = `module.exports = ${text}`;
    if (/\.[cm]?ts$/.test(file)) {
      const { transform } = await import('esbuild-wasm');
      text = (await transform(text, { loader: 'ts' }).catch(() => ({ code: '' }))).code;
    }
    const program = parseScript(text);
    if (!program) return;
    this.programs.set(file, program);
    for (const node of walk(program)) {
      const isRequire = node.type === 'CallExpression' && nameOf(node.callee) === 'require';
      const specifier = nameOf(isRequire ? node.arguments[0] : 'source' in node ? node.source : undefined);
      if (specifier.startsWith('.')) await this.parse(this.#resolve(specifier, file));
    }
  }

  #resolve(specifier: string, from: string): string | undefined {
    return resolveFile(this.source, projectPath(posix.dirname(from), specifier));
  }

  #package(specifier: string, require: Value): Unknown {
    const name = /^(@[^/]+\/)?[^/]*/.exec(specifier)![0];
    const exports = partly(specifier, nodeModule(specifier, this.source, require));
    exports.fields.set('default', exports);
    this.packages.add(name);
    for (const key of FOLDER_EXPORTS) exports.fields.set(`${key}Path`, `${ROOT}/node_modules/${name}/dist`);
    if (name === 'ultraviolet-static')
      exports.fields.set('publicPath', `${ROOT}/node_modules/${name}/public`);
    return exports;
  }

  /** A file's exports. */
  load(file: string | undefined): Value {
    const program = this.programs.get(file ?? '');
    if (file === undefined || !program) return new Unknown();
    if (this.#loaded.has(file)) return this.#loaded.get(file);
    const exports = fields({});
    const module = fields({ exports });
    this.#loaded.set(file, exports);

    const require: Callable = new Callable(([specifier]) => {
      if (typeof specifier !== 'string') return new Unknown();
      return specifier.startsWith('.')
        ? this.load(this.#resolve(specifier, file))
        : this.#package(specifier, require);
    });
    require.fields.set('resolve', new Callable(([name]) => this.#locate(name)));
    const [filename, dirname] = [posix.join(ROOT, file), posix.join(ROOT, file, '..')];
    const meta = fields({
      url: `file://${encodeURI(filename)}`,
      dirname,
      filename,
      resolve: member(require, 'resolve'),
    });
    const scope = new Scope(this.#globals);
    const locals = {
      require,
      module,
      exports,
      __dirname: dirname,
      __filename: filename,
      'import.meta': meta,
    };
    for (const [name, value] of Object.entries(locals)) scope.names.set(name, value);

    for (const node of program.body) {
      if (node.type !== 'ImportDeclaration') continue;
      const imported = require.call([nameOf(node.source)]);
      for (const each of node.specifiers) {
        const key = each.type === 'ImportSpecifier' ? nameOf(each.imported) : 'default';
        const whole =
          each.type === 'ImportNamespaceSpecifier' || (key === 'default' && !fieldOf(imported, key));
        scope.names.set(each.local.name, whole ? imported : member(imported, key));
      }
    }
    this.tracer.block(program.body, scope);

    if (program.body.some(({ type }) => type.startsWith('Export'))) {
      // To export every name does no harm: nobody imports the others.
      for (const [name, value] of scope.names) exports.set(name, value);
      for (const node of walk(program)) {
        if (node.type === 'ExportSpecifier')
          exports.set(nameOf(node.exported), scope.names.get(nameOf(node.local)));
      }
    }
    this.#loaded.set(file, module.get('exports'));
    return module.get('exports');
  }

  /** `require.resolve`. A package's main file is taken to lie in dist/, as those of the proxy packages do. */
  #locate(specifier: Value): Value {
    if (typeof specifier !== 'string') return new Unknown();
    const isBare = /^(@[^/]+\/)?[^/]+$/.test(specifier);
    return `${ROOT}/node_modules/${specifier}${isBare ? '/dist/index.js' : ''}`;
  }
}
