// What patches.js calls, as `__proxyctl.rewriters`, in the worker and in pages alike.
import { mapSrcset } from '../../../web/rewrite/attributes.js';
import { restoreCss, rewriteCss } from '../service-worker/css.js';
import { rewriteImportMap, inPageEncoding, rewriteRefresh, type Rewrite } from '../service-worker/urls.js';
import { rewriteScript, unhookOwnAccess } from './script.js';
import { withoutMarks } from '../service-worker/wire.js';

/** Before the name of an attribute, for the one that keeps its value as the site wrote it. */
export const SHADOW = 'scramjet-attr-';

export interface Meta {
  /** The page's URL, despite the name. */
  origin: URL;
  base: URL;
}

interface ParsedNode {
  name?: string;
  attribs?: Record<string, string | undefined>;
  children?: { data: string }[];
}

type Config = () => { prefix: string; globals: { wrappropertybase: string; wrappropertyfn: string } };
type Code = string | Uint8Array;
type RewriteScript = (source: Code, url: string, meta: Meta, isModule?: boolean) => Code;
type RewriteUrl = (url: string | URL, meta: Meta) => string;

const asText = (code: Code): string =>
  code instanceof Uint8Array ? new TextDecoder().decode(code) : String(code);
const pageOf = (url: URL): string => url.href.split('#', 1)[0]!;

/** The engine's own, with our changes. They are there once its bundle has run. */
export interface Rewriters {
  script: RewriteScript;
  proxiedUrl: RewriteUrl;
  realUrl(proxied: string): string;
}

/** `outerUrl` gives the URL of the page around a frame that has none. */
export function installScramjetRewriters(setup: object, outerUrl?: () => URL | undefined): Rewriters {
  const wrapped = {} as Rewriters;
  let config: Config;
  // Scramjet goes by `location.origin`, which is "null" in a srcdoc frame.
  const { origin } = self;
  const prefix = (): string => origin + config().prefix;
  const rewriters = {
    useConfig: (read: Config): void => void (config = read),

    script: (stock: RewriteScript): RewriteScript =>
      (wrapped.script = (source, ...rest) =>
        rewriteScript(asText(source), config().globals.wrappropertybase, (text) =>
          unhookOwnAccess(asText(stock(text, ...rest)), config().globals),
        )),

    css:
      () =>
      (direction: string, css: unknown, meta: Meta): string =>
        direction === 'rewrite'
          ? rewriteCss(css, SHADOW, (url) => wrapped.proxiedUrl(url, meta))
          : restoreCss(css, wrapped.realUrl),

    url: (stock: RewriteUrl): RewriteUrl =>
      (wrapped.proxiedUrl = (input, meta) => {
        const url = String(input).trim();
        // Selectors, SVG and CSS need a fragment of the page itself as it is.
        const stays = url.startsWith('#')
          ? pageOf(meta.base) === pageOf(meta.origin)
          : url.startsWith(prefix());
        if (stays) return url;
        const base = (meta.base.protocol === 'about:' && outerUrl?.()) || meta.base;
        const plain = url.replace(/^(javascript|blob|data):/i, (scheme) => scheme.toLowerCase());
        return stock(inPageEncoding(plain, meta.origin), { origin: meta.origin, base }).replace(
          /^null(?=\/)/,
          origin,
        );
      }),

    realUrl: (stock: (url: string) => string) =>
      (wrapped.realUrl = (input: string | URL): string => {
        const url = String(input);
        return url.startsWith(prefix()) ? stock(withoutMarks(url).replace(origin, location.origin)) : url;
      }),

    srcset: (srcset: unknown, rewrite: Rewrite): string => mapSrcset(String(srcset), rewrite),

    element({ name, attribs = {}, children: [text] = [] }: ParsedNode, rewrite: Rewrite, meta: Meta): void {
      if (name === 'script' && attribs.type === 'importmap' && text) {
        text.data = rewriteImportMap(text.data, meta.base, prefix(), rewrite);
      } else if (name === 'base' && attribs.href !== undefined) {
        Object.assign(attribs, { 'scramjet-attr-href': attribs.href, href: rewrite(meta.base.href) });
      } else if (name === 'meta' && attribs['http-equiv']?.toLowerCase() === 'refresh') {
        // The stock code goes on to rewrite it again, unless it has a capital.
        Object.assign(attribs, {
          'http-equiv': 'Refresh',
          content: rewriteRefresh(attribs.content ?? '', rewrite),
        });
      }
    },
  };
  Object.assign(setup, { rewriters });
  return wrapped;
}
