import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { packageJson } from '../../../package.js';
import { rewriteScript, type Template } from '../../../protocol/session-script.js';
import type { Context } from '../../context.js';
import { DiskCache } from './disk-cache.js';

/** Below this, parsing takes less time than starting a thread. */
const THREAD_FROM_CHARS = 200_000;
const THREAD_IDLE_MS = 30_000;

export interface ScriptCache {
  get(key: string): Template | undefined | Promise<Template | undefined>;
  set(key: string, template: Template): unknown;
}

function createCache({ config, log }: Context): ScriptCache | undefined {
  const { scriptCache, scriptCacheBytes: maxSize } = config.sessions;
  if (maxSize === 0) return undefined;
  if (scriptCache === 'disk') return new DiskCache(join(config.dir, '.proxyctl/scripts'), maxSize, log);
  const sizeCalculation = (template: Template): number =>
    template.reduce((sum, part) => sum + part.length, 200);
  return new LRUCache<string, Template>({ maxSize, sizeCalculation });
}

/** Rewrites scripts, each text once. */
export class Scripts {
  readonly #cache: ScriptCache | undefined;
  readonly #underWay = new Map<string, Promise<Template>>();
  #thread: Worker | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #idle: NodeJS.Timeout | undefined;

  constructor(private readonly context: Context) {
    this.#cache = createCache(context);
  }

  rewrite(source: string): Promise<Template> {
    const key = createHash('sha256').update(packageJson.version).update(source).digest('hex');
    let result = this.#underWay.get(key);
    if (!result) {
      result = this.#find(key, source).finally(() => this.#underWay.delete(key));
      this.#underWay.set(key, result);
    }
    return result;
  }

  async close(): Promise<void> {
    clearTimeout(this.#idle);
    const thread = this.#thread;
    this.#thread = undefined;
    await thread?.terminate();
  }

  async #find(key: string, source: string): Promise<Template> {
    const cached = await this.#cache?.get(key);
    this.context.log.debug(cached ? 'A script came from the cache' : 'Rewriting a script', {
      chars: source.length,
    });
    if (cached) return cached;
    const template = source.length < THREAD_FROM_CHARS ? rewriteScript(source) : await this.#inThread(source);
    await this.#cache?.set(key, template);
    return template;
  }

  #inThread(source: string): Promise<Template> {
    const result = this.#turn.then(async () => {
      clearTimeout(this.#idle);
      // A host application's loaders and flags are not for this thread.
      const options = {
        execArgv: [],
        env: {},
        resourceLimits: { maxYoungGenerationSizeMb: 96, stackSizeMb: 16 },
      };
      const thread = (this.#thread ??= new Worker(new URL('./thread.js', import.meta.url), options));
      thread.postMessage(source);
      const [answer] = await once(thread, 'message').catch(async (error: unknown) => {
        await this.close();
        throw error;
      });
      thread.unref();
      this.#idle = setTimeout(() => void this.close(), THREAD_IDLE_MS).unref();
      if (typeof answer === 'string') throw new Error(answer);
      return answer as Template;
    });
    this.#turn = result.catch(() => {});
    return result;
  }
}
