// Each module becomes a data: URL in an import map. That needs no bundler, and keeps cycles and import() as they are.
import { extname } from 'node:path';
import { init, parse } from 'es-module-lexer';
import { UserError } from '../../errors.js';
import { dataUrl, type Files } from './files.js';

const nameOf = (path: string): string => `site/${path}`;

export class Modules {
  readonly imports: Record<string, string> = {};

  private constructor(private readonly files: Files) {}

  static async create(files: Files): Promise<Modules> {
    await init;
    return new Modules(files);
  }

  has(path: string): boolean {
    return nameOf(path) in this.imports;
  }

  /** Adds a module and all that it imports, and gives the specifier to import it by. */
  add(path: string): string {
    const name = nameOf(path);
    if (this.has(path)) return name;
    this.imports[name] = '';
    const source = this.files.text(path);
    const isScript = ['.js', '.mjs'].includes(extname(path));
    this.imports[name] = dataUrl(
      path,
      isScript ? `${this.link(source, path)}\n//# sourceURL=${encodeURI(path)}` : source,
    );
    return name;
  }

  /** Points a module's imports at the map. */
  link(source: string, from: string): string {
    for (const { n: specifier, s: start, e: end, d: dynamic } of this.#importsOf(source, from).toReversed()) {
      const path = specifier && /^\.{0,2}\//.test(specifier) && this.files.pathOf(specifier, from);
      if (!path) continue;
      // The range of a static import leaves out its quotes.
      const quotes = dynamic === -1 ? 1 : 0;
      source = source.slice(0, start - quotes) + JSON.stringify(this.add(path)) + source.slice(end + quotes);
    }
    return source;
  }

  #importsOf(source: string, from: string): ReturnType<typeof parse>[0] {
    try {
      return parse(source, from)[0];
    } catch (error) {
      throw new UserError(
        `${from} is not valid JavaScript (${(error as Error).message}).`,
        'Fix it, and build again.',
        2,
      );
    }
  }
}
