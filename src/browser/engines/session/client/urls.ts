import {
  parseDescriptor,
  MODULE,
  proxyUrl,
  type LinkContext,
  type Use,
} from '../../../../protocol/session-link.js';
import type { ClientSettings } from '../../../../protocol/session-page.js';
import {
  destinationOf,
  formatSessionUrl,
  parseSessionUrl,
  type SessionUrl,
} from '../../../../protocol/shuffle.js';
import { encodeQuery } from '../../../../web/encode.js';
import { isUrlSpecifier } from '../../../../web/rewrite/attributes.js';
import { isHttp, withoutCredentials } from '../../../../web/url.js';
import type { Internals } from './hammerhead.js';

const NativeURL = URL;

/** What may change while a document lives. The URLs are proxied or not. */
interface Place {
  location(): string;
  base(): string;
  policy(): string | undefined;
}

/** Turns URLs into this session's and back. */
export class Urls {
  readonly #decoded = new Map<string, string>();

  constructor(
    readonly settings: ClientSettings,
    private readonly place: Place,
  ) {}

  /** The document's real URL. */
  get here(): URL {
    return withoutCredentials(new NativeURL(this.decode(this.place.location())));
  }

  get context(): LinkContext {
    return { ...this.settings, policy: this.place.policy() };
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

  /** Encodes the query as UTF-8, which is what `fetch`, sockets, workers and modules do. */
  resolveUtf8(text: string, base = this.decode(this.place.base())): URL | undefined {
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

  /** Encodes the query in the page's charset. */
  resolve(text: string): URL | undefined {
    return this.resolveUtf8(encodeQuery(text, this.settings.charset));
  }

  /** `suffix` is what follows the id. */
  format(url: URL, suffix: string): string {
    const { origin, basePath, id, dictionary } = this.settings;
    return formatSessionUrl(origin + basePath + id + suffix, url.href, dictionary);
  }

  /** Anything but an http(s) URL stays as it is. */
  encode(written: unknown, use?: Use): string {
    const text = String(written);
    const url = text.trimStart().startsWith('#') ? undefined : this.resolve(text);
    return url && isHttp(url) ? proxyUrl(this.context, url, use) : text;
  }

  specifier(text: string, base?: string): string {
    const url = isUrlSpecifier(text) ? this.resolveUtf8(text, base) : undefined;
    return url && isHttp(url) ? this.encode(url, MODULE) : text;
  }

  /** Makes hammerhead's client read proxied URLs through us. */
  adapt(hammerhead: Internals): void {
    const parsePlain = hammerhead.parseProxyUrl$1;
    hammerhead.getLocation = this.place.location;
    hammerhead.parseProxyUrl$1 = (written) => {
      const url = String(written);
      const link = this.parse(url);
      if (!link) return null;
      const [origin, flags] = [
        link.root.slice(0, -this.settings.basePath.length),
        parseDescriptor(link.descriptor)?.flags,
      ];
      return parsePlain(`${origin}/${link.id}${flags ? `!${flags}` : ''}/${this.decode(url)}`);
    };
  }
}
