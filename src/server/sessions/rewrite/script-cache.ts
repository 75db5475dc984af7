import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Script } from '../../../web/rewrite/script.js';
import type { Context } from '../../context.js';
import { DiskCache } from './disk-cache.js';
import { sizeOf, type Job, type Limit, type Result } from './job.js';

interface Storage {
  get(key: string): Script | undefined | Promise<Script | undefined>;
  set(key: string, script: Script): unknown;
}

/** Has each script parsed once, for all sessions. */
export class ScriptCache {
  readonly #storage: Storage | undefined;
  readonly #underWay = new Map<string, Promise<unknown>>();

  /** `version` changes whenever the rewriter does. */
  constructor(
    private readonly context: Context,
    private readonly version: string,
  ) {
    const { config, log } = context;
    const { scriptCache, scriptCacheBytes: maxSize } = config.sessions;
    if (maxSize === 0) return;
    this.#storage =
      scriptCache === 'disk'
        ? new DiskCache(join(config.dir, '.proxyctl/scripts'), maxSize, log)
        : new LRUCache<string, Script>({ maxSize, sizeCalculation: sizeOf });
  }

  async rewrite(
    job: Job & { kind: 'script' },
    run: (job: Job) => Promise<Result | Limit>,
  ): Promise<Result | Limit> {
    const { bytes, compression, contentType, context } = job;
    const how = JSON.stringify([this.version, compression, contentType, context.charset]);
    const key = createHash('sha256').update(how).update(bytes).digest('hex');
    await this.#underWay.get(key);
    const script = await this.#storage?.get(key);
    this.context.log.debug(script ? 'A script came from the cache' : 'Rewriting a script', {
      bytes: bytes.length,
    });
    if (script) return run({ ...job, script, bytes: new Uint8Array() });

    const rewriting = run(job).then(async (result) => {
      if (typeof result === 'object' && 'body' in result) await this.#storage?.set(key, result.script!);
      return result;
    });
    const forget = (): void => void this.#underWay.delete(key);
    if (this.#storage) this.#underWay.set(key, rewriting.then(forget, forget));
    return rewriting;
  }
}
