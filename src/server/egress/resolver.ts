import { lookup } from 'node:dns/promises';
import { fixedAddresses } from './policy.js';

const KEEP_MS = 30_000;
const MAX_NAMES = 4096;

/** Resolves names as the system does. Node runs few look-ups at once, so a page's many streams share one. */
export class Resolver {
  readonly #known = new Map<string, { expires: number; addresses: Promise<string[]> }>();

  lookup = async (host: string): Promise<string[]> =>
    (await lookup(host, { all: true })).map(({ address }) => address);

  /** Empty when the name has no address. */
  resolve(host: string): string[] | Promise<string[]> {
    const fixed = fixedAddresses(host);
    if (fixed) return fixed;
    const known = this.#known.get(host);
    if (known && known.expires > Date.now()) return known.addresses;

    this.#known.delete(host);
    if (this.#known.size >= MAX_NAMES) this.#known.delete(this.#known.keys().next().value!);
    const addresses = this.lookup(host).catch(() => {
      this.#known.delete(host);
      return [];
    });
    this.#known.set(host, { expires: Date.now() + KEEP_MS, addresses });
    return addresses;
  }
}
