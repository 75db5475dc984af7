// Routes, clean URLs, redirects and the 404 page, as files that a static host understands.
import type { Config } from '../config/schema.js';
import { escapeHtml } from '../protocol/html.js';
import { upFrom } from '../server/assets/site-files.js';
import type { Site } from '../server/assets/site.js';
import { bytesOf, type Content } from './output.js';

/** A page for `apps/index.html` whose relative URLs still start from where `apps` stands. */
function oneLevelDown(content: Content): Content {
  const html = bytesOf(content).toString('latin1');
  if (/<base\s[^>]*href/i.test(html)) return content;
  const at = (/<head(\s[^>]*)?>/i.exec(html) ?? /^(\xef\xbb\xbf)?\s*(<!doctype[^>]*>)?/i.exec(html))!;
  const end = at.index + at[0].length;
  return Buffer.from(`${html.slice(0, end)}<base href="../">${html.slice(end)}`, 'latin1');
}

function redirectPage(file: string, to: string): string {
  const url = escapeHtml(to.replace(/^\//, upFrom(file)));
  return `<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="0; url=${url}"><a href="${url}">Moved</a>\n`;
}

/** Some hosts answer `/apps` from apps.html, and the others from apps/index.html, so a route gets both. */
function filesFor(route: string): string[] {
  if (route === '') return ['index.html'];
  return /\.\w+$/.test(route) ? [route] : [`${route}.html`, `${route}/index.html`];
}

export function addRoutes(files: Map<string, Content>, site: Site, { cleanUrls }: Config): void {
  const originals = new Map(files);
  const put = (route: string, make: (file: string, isBelow: boolean) => Content): void => {
    for (const [index, file] of filesFor(route).entries()) {
      if (file === route || route === '' || !originals.has(file)) files.set(file, make(file, index > 0));
    }
  };
  const pages = [...originals.keys()].filter(
    (path) => cleanUrls && /(?<!(^|\/)(index|404))\.html$/.test(path),
  );
  for (const [route, page] of [...pages.map((path) => [path.slice(0, -5), path] as const), ...site.routes]) {
    const content = originals.get(page);
    if (content && !route.endsWith('*'))
      put(route, (_file, isBelow) => (isBelow ? oneLevelDown(content) : content));
  }
  for (const [route, to] of site.redirects) put(route, (file) => redirectPage(file, to));
  // Most hosts show 404.html for any missing path, which is the nearest thing to "/*".
  const fallback = originals.get(site.routes.get('*') ?? site.notFound()?.path ?? '');
  if (fallback) files.set('404.html', fallback);
}

/** A warning for each setting that files cannot stand in for. */
export function serverOnlySettings({ routes, wisp, bare, crossOriginIsolated }: Config): string[] {
  const wildcards = Object.entries(routes).filter(([route]) => /.\/\*$/.test(route));
  return [
    ...wildcards.map(
      ([route, page]) => `Files cannot cover the route ${route}: have the host rewrite it to ${page}.`,
    ),
    ...[...wisp.paths, ...bare.paths].map(
      (path) => `A static host has no relay at ${path}: give the front end the relay's full URL.`,
    ),
    ...(crossOriginIsolated ? ['For crossOriginIsolated, have the host send COOP and COEP.'] : []),
  ];
}
