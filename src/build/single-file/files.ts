import { extname } from 'node:path';
import { UserError } from '../../errors.js';
import { bytesOf, type Content } from '../output.js';

export const ROOT = 'index.html';

const SITE = 'https://site.invalid/';
const TYPES: Record<string, string> = {
  '.js': 'text/javascript;charset=utf-8',
  '.mjs': 'text/javascript;charset=utf-8',
  '.json': 'application/json',
  '.css': 'text/css;charset=utf-8',
  '.svg': 'image/svg+xml',
  '.gz': 'application/gzip',
};

/** Browsers tell the type of any other image or font from its bytes. */
export function dataUrl(path: string, content: string | Buffer): string {
  return `data:${TYPES[extname(path)] ?? 'application/octet-stream'};base64,${Buffer.from(content).toString('base64')}`;
}

export function isOnSite(href: string): boolean {
  return !/^(?:#|$)/.test(href) && URL.canParse(href, SITE) && new URL(href, SITE).href.startsWith(SITE);
}

/** The files of a static site, by their paths from its root. */
export class Files {
  constructor(private readonly contents: Map<string, Content>) {}

  /** The file that a URL in `from` names. Gives nothing for one that lies outside the site. */
  pathOf(href: string | undefined, from: string = ROOT): string | undefined {
    if (!href || !isOnSite(href)) return undefined;
    const { pathname } = new URL(href, SITE + from);
    const path = [...this.contents.keys()].find((known) => new URL(known, SITE).pathname === pathname);
    if (path) return path;
    throw new UserError(
      `${from} names ${href}, which is not in the front end.`,
      'Add the file to public/, or remove the reference.',
      2,
    );
  }

  bytes(path: string): Buffer {
    const content = this.contents.get(path);
    if (content === undefined) throw new UserError(`The front end has no ${path}.`, 'Add it to public/.', 2);
    return bytesOf(content);
  }

  text(path: string): string {
    return this.bytes(path).toString();
  }

  dataUrl(path: string): string {
    return dataUrl(path, this.bytes(path));
  }

  /** What stands for a URL in `from`: a file of the site becomes a data: URL. */
  inlined(href: string, from: string = ROOT): string {
    const path = this.pathOf(href, from);
    return path ? this.dataUrl(path) + new URL(href, SITE).hash : href;
  }
}
