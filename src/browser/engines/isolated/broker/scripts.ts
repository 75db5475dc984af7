// Rewrites long scripts for all sites, and keeps the results. It only parses them: nothing of a site's runs here.
import { bytesToHex } from '@noble/hashes/utils';
import { remembered } from '../../../network/http-cache.js';
import type { Site } from '../../types.js';
import { Channel, within } from '../channel.js';
import type { RewriteThread, ScriptJob } from '../messages.js';
import type { SiteIdentity } from '../urls.js';

/** One site's script must not hold up the others' for longer. */
const PATIENCE_MS = 15_000;

export class Scripts {
  #thread: Channel<RewriteThread, object> | undefined;

  constructor(private readonly site: Site) {}

  /** Gives '' for a script that stays as it is. On a rejection the site's worker does the job itself. */
  async rewrite(site: SiteIdentity, { source, url, module }: ScriptJob): Promise<string> {
    const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(source));
    const key = [this.site.manifest.revision, site.host, url, module, bytesToHex(new Uint8Array(digest))];
    return remembered(key.join(' '), async () => {
      const thread = (this.#thread ??= this.#start());
      const code = await within(PATIENCE_MS, thread.ask('rewrite', { site, source, url, module }));
      if (code !== undefined) return code;
      if (thread === this.#thread) this.close();
      throw new Error('It takes too long.');
    });
  }

  close(): void {
    this.#thread?.close();
    this.#thread = undefined;
  }

  #start(): Channel<RewriteThread, object> {
    const worker = new Worker(new URL('proxyctl/isolated/rewrite-thread.js', this.site.root));
    worker.onerror = () => this.close();
    return new Channel(Object.assign(worker, { close: worker.terminate }) as unknown as MessagePort, {});
  }
}
