// Rewrites the scripts of all sites, and keeps the results. It only parses them: nothing of a site's runs here.
import type { Abridged } from '../../../../web/rewrite/script-abridged.js';
import { piecesOf } from '../../../network/bodies.js';
import { remembered } from '../../../network/cache-storage.js';
import { joinBytes } from '../../../transports/bytes.js';
import type { RawResponse } from '../../../transports/types.js';
import type { EngineHost } from '../../types.js';
import { Channel, within } from '../channel.js';
import type { Delivery, RewriteThread, ScriptUse } from '../messages.js';
import { scriptJob } from '../script-job.js';
import type { SiteIdentity } from '../urls.js';

/** One site's script must not hold up the others' for longer. */
const PATIENCE_MS = 15_000;

export class Scripts {
  #thread: Channel<RewriteThread, object> | undefined;

  constructor(private readonly frame: EngineHost) {}

  /** The script as it came, and how it is to run unless the thread fails. */
  async rewrite(
    site: SiteIdentity,
    url: string,
    response: RawResponse,
    use: ScriptUse,
  ): Promise<Pick<Delivery, 'body' | 'rewritten'>> {
    const pieces = await piecesOf(response.body);
    const start = performance.now();
    const job = scriptJob({ url, headers: response.headers }, joinBytes(pieces).buffer, use);
    let { body } = job;
    const make = async (): Promise<Abridged | null> => {
      const thread = (this.#thread ??= this.#start());
      const result = await within(PATIENCE_MS, thread.ask('rewrite', { ...job, site }));
      if (!result && thread === this.#thread) this.close();
      if (!result) throw new Error('It takes too long.');
      body = result.body;
      return result.rewritten;
    };
    const name = [this.frame.site.manifest.revision, site.host, response.bodyId, job.module, job.encoding];
    try {
      const rewritten = await (response.bodyId ? remembered(name.join(' '), make) : make());
      if (rewritten)
        this.frame.debug({ type: 'rewrite', kind: 'js', url: job.url, ms: performance.now() - start });
      return { body, rewritten };
    } catch {
      return { body: joinBytes(pieces).buffer };
    }
  }

  close(): void {
    this.#thread?.close();
    this.#thread = undefined;
  }

  #start(): Channel<RewriteThread, object> {
    const worker = new Worker(new URL('proxyctl/isolated/rewrite-thread.js', this.frame.site.root));
    worker.onerror = () => this.close();
    return new Channel(Object.assign(worker, { close: worker.terminate }) as unknown as MessagePort, {});
  }
}
