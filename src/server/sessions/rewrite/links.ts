import { MODULE, proxyUrl, type LinkContext, type Use } from '../../../protocol/session-link.js';
import { selectStored, withHeader } from '../../../protocol/session-markup.js';
import { encodeQuery } from '../../../web/encode.js';
import { isUrlSpecifier } from '../../../web/rewrite/attributes.js';
import { mapAttributeSelectors, mapCssUrls } from '../../../web/rewrite/css.js';
import { renderScript, rewriteScript, type Script } from '../../../web/rewrite/script.js';
import { isHttp, parseUrl } from '../../../web/url.js';
import { outputMeter } from './job.js';

/** Throws if the source is not JavaScript. */
export function parseScript(source: string): Script {
  return rewriteScript(source) ?? { parts: [source], imports: [] };
}

/** Proxies the URLs that stand in one document, style sheet or script. */
export class Links {
  /** Each use of a long base URL is a copy of it, so a small page can ask for gigabytes. `count` stops that. */
  constructor(
    public context: LinkContext,
    public base: URL,
    readonly count = outputMeter(),
  ) {}

  /** Anything but an http(s) URL stays as it is. */
  to(text: string, use?: Use): string {
    if (/^\s*(#|data:|$)/i.test(text)) return text;
    const url = parseUrl(encodeQuery(text, use === MODULE ? undefined : this.context.charset), this.base);
    if (!url || !isHttp(url)) return text;
    const proxied = proxyUrl(this.context, url, use);
    this.count(proxied.length);
    return proxied;
  }

  inStyle(css: string): string {
    const { charset } = this.context;
    const mapped = mapCssUrls(css, (url, isImport) => this.to(url, isImport ? { charset } : {}));
    return mapAttributeSelectors(mapped, selectStored);
  }

  /** `prelude` is for a whole script, as against an event handler: statements to run first. */
  inScript(script: Script, prelude?: string): string {
    const specifier = (text: string): string => (isUrlSpecifier(text) ? this.to(text, MODULE) : text);
    const url = this.base.href;
    this.count(url.length * script.parts.filter((part) => typeof part !== 'string').length);
    const code = renderScript(script, { url, specifier });
    return prelude === undefined ? code : withHeader(code, prelude);
  }
}
