import { isUrlSpecifier, mapCssUrls } from '../../../protocol/session-page.js';
import type { Filling } from '../../../protocol/session-script.js';
import { styles } from '../hammerhead.js';
import { proxyUrl, webUrl, type LinkOptions, type Visit } from '../visit.js';

/** Proxies the URLs that stand in one document. */
export class Links {
  constructor(
    readonly visit: Visit,
    readonly base: URL,
  ) {}

  /** Anything but a web address stays as it is. */
  to(text: string, options?: LinkOptions): string {
    const url = text.trim().startsWith('#') ? undefined : webUrl(text, this.base);
    return url ? proxyUrl(this.visit, url, options) : text;
  }

  inStyle(css: string): string {
    return styles._replaceUrlAttributes(mapCssUrls(css, (url) => this.to(url)));
  }

  forScript(): Filling {
    const specifier = (text: string): string =>
      isUrlSpecifier(text) ? this.to(text, { suffix: '!s' }) : text;
    return { url: this.base.href, specifier };
  }
}
