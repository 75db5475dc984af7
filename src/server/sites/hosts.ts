import type { Config } from '../../config/schema.js';
import { LOOPBACK_SITES_HOST } from '../../protocol/sites.js';

/** Tells site hosts from the front end's own names. */
export class SiteHosts {
  readonly #names: string[];
  readonly #frontEnd: string | undefined;

  constructor({ sitesHost, publicUrl }: Pick<Config, 'sitesHost' | 'publicUrl'>) {
    this.#names = [...(sitesHost ? [sitesHost] : []), LOOPBACK_SITES_HOST];
    this.#frontEnd = publicUrl && new URL(publicUrl).hostname;
  }

  /** The `sitesHost` under which a Host or an Origin stands, if it is a site host's. */
  above(hostOrOrigin: string | undefined): string | undefined {
    const name = (hostOrOrigin ?? '').toLowerCase().replace(/^https?:\/\/|\.?(:\d*)?$/g, '');
    if (name === this.#frontEnd || this.#names.includes(name)) return undefined;
    return this.#names.find((sitesHost) => name.endsWith(`.${sitesHost}`));
  }
}

/** Adds the site hosts to our front ends' policy. A project that does not ask for them has its pages served as they are. */
export function allowSiteHosts(
  html: string,
  { sitesHost, engine }: Pick<Config, 'sitesHost' | 'engine'>,
): string {
  if (!sitesHost && engine !== 'auto' && engine !== 'isolated') return html;
  const hosts = [...new Set([sitesHost ?? LOOPBACK_SITES_HOST, LOOPBACK_SITES_HOST])].map(
    (name) => ` *.${name}:*`,
  );
  return html.replace(/(?<=content="frame-src 'self' blob:)( \*\.proxy\.localhost:\*)?(?=")/, hosts.join(''));
}
