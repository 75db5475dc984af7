import { isUrlSpecifier, mapSrcset, type PageSettings } from '../../../../protocol/session-page.js';
import {
  destinationOf,
  formatSessionUrl,
  parseSessionUrl,
  type SessionUrl,
} from '../../../../protocol/shuffle.js';
import type { SharedInternals, UrlOptions } from './hammerhead.js';

/** Given to hammerhead as the cross-domain port, which it hands back when it wants that origin. */
export const CROSS = 'cross';

const NativeURL = URL;

/** Turns addresses into this session's and back. */
export class Urls {
  readonly #decoded = new Map<string, string>();

  constructor(
    readonly settings: PageSettings,
    /** The document's address and its base, proxied or not. */
    private readonly where: { location(): string; base(): string },
  ) {}

  /** The document's real address. */
  get here(): URL {
    return new NativeURL(this.decode(this.where.location()));
  }

  parse(url: string): SessionUrl | undefined {
    const { id, basePath, origin, crossOrigin } = this.settings;
    const link = url.includes(id) ? parseSessionUrl(url, basePath) : undefined;
    const root = link?.root.replace(/^ws/, 'http');
    return link?.id === id && [origin, crossOrigin, ''].some((one) => root === one + basePath)
      ? link
      : undefined;
  }

  /** Anything that is not proxied comes back as it is. */
  decode(url: string): string {
    let real = this.#decoded.get(url);
    if (real !== undefined) return real;
    const link = this.parse(url);
    if (!link) return url;
    if (this.#decoded.size > 1000) this.#decoded.clear();
    this.#decoded.set(url, (real = destinationOf(link, this.settings.dictionary)));
    return real;
  }

  resolve(text: string, base = this.decode(this.where.base())): URL | undefined {
    try {
      const url = new NativeURL(this.decode(text), base);
      // A page that has come by our origin means its own.
      if (url.origin !== this.settings.origin || url.protocol === 'blob:') return url;
      const real = this.decode(url.href);
      return new NativeURL(real === url.href ? this.here.origin + url.href.slice(url.origin.length) : real);
    } catch {
      return undefined;
    }
  }

  /** `suffix` is what follows the id. */
  format(url: URL, suffix = '', { plain = false, origin = this.settings.origin } = {}): string {
    const { basePath, id, dictionary } = this.settings;
    return formatSessionUrl(origin + basePath + id + suffix, url.href, plain ? null : dictionary);
  }

  /** Anything but a web address stays as it is. */
  encode(written: unknown, { resourceType, credentials, proxyPort, isUrlsSet }: UrlOptions = {}): string {
    const text = String(written);
    const flags = resourceType ?? '';
    if (isUrlsSet) return mapSrcset(text, (url) => this.encode(url));
    const url = text.trimStart().startsWith('#') ? undefined : this.resolve(text);
    if (url && flags.includes('w')) url.protocol = url.protocol.replace('ws', 'http');
    if (!url || !/^https?:$/.test(url.protocol)) return text;

    const { here } = this;
    const initiator = `!${encodeURIComponent(here.origin.replace(/^http(s?):\/\//, (_, s) => s && 's*'))}`;
    const { origin, crossOrigin } = this.settings;
    if (flags.includes('w')) return this.format(url, `!w${initiator}`).replace('http', 'ws');
    if (flags.includes('a'))
      return this.format(url, `!a!${credentials ?? 1}${url.origin === here.origin ? '' : initiator}`);
    // Another spelling of this document's address would load it again.
    const [page, fragment] = url.href.split(/(?=#)/, 2);
    if (fragment && !/[se]/.test(flags) && page === here.href.split('#', 1)[0]) {
      return this.where.location().split('#', 1)[0] + url.href.slice(page!.length);
    }
    if (
      flags.includes('i') &&
      origin !== crossOrigin &&
      (proxyPort === CROSS || proxyPort === new NativeURL(crossOrigin).port)
    ) {
      return this.format(url, `!${flags}${initiator}`, { origin: crossOrigin });
    }
    // A form's fields take the place of its query.
    return this.format(url, flags && `!${flags}`, { plain: flags.includes('f') });
  }

  /** A module has to have the same address wherever it is imported, or it would run twice. */
  specifier(text: string, base?: string): string {
    const url = isUrlSpecifier(text) ? this.resolve(text, base) : undefined;
    return url && /^https?:$/.test(url.protocol) ? this.format(url, '!s') : text;
  }

  /** Makes hammerhead's client read and write its URLs through us. */
  adapt(hammerhead: SharedInternals): void {
    const parsePlain = hammerhead.parseProxyUrl$1;
    hammerhead.getLocation = this.where.location;
    hammerhead.getProxyUrl = (url, options) =>
      this.encode(url, typeof options === 'object' ? (options ?? {}) : {});
    hammerhead.parseProxyUrl$1 = (written) => {
      const url = String(written);
      const link = this.parse(url);
      if (!link) return null;
      return parsePlain(
        `${link.root.slice(0, -this.settings.basePath.length)}/${link.descriptor}/${this.decode(url)}`,
      );
    };
  }
}
