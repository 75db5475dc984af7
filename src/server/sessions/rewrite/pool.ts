// Runs the rewriter off the main thread. Small inputs have threads of their own, so no large one delays them.
import { availableParallelism } from 'node:os';
import type { Piscina } from 'piscina';
import type { Config } from '../../../config/schema.js';
import { codeOf } from '../../../errors.js';
import { FairQueue } from './fair-queue.js';
import { MAX_INPUT_BYTES, type Job, type Limit, type Result } from './job.js';

const MIB = 1024 * 1024;
const IDLE_MS = 30_000;

interface LaneLimits {
  threads: number;
  /** Of the input, once it is decompressed. */
  maxBytes: number;
  seconds: number;
  heapBytes: number;
}

class Lane {
  readonly #queue: FairQueue;
  #threads: Promise<Piscina> | undefined;

  constructor(readonly limits: LaneLimits) {
    this.#queue = new FairQueue(limits.threads);
  }

  run(job: Job, owner: string[], isWanted: () => boolean): Promise<Result | Limit> {
    return this.#queue.run(owner, async () => {
      if (!isWanted()) throw new Error('the visitor left');
      const threads = await (this.#threads ??= this.#start());
      // An abort ends the thread, which nothing else can do to a parser in mid-run.
      const deadline = new AbortController();
      const timer = setTimeout(() => deadline.abort(), this.limits.seconds * 1000);
      try {
        return await threads.run({ job, maxBytes: this.limits.maxBytes }, { signal: deadline.signal });
      } catch (error) {
        if (deadline.signal.aborted) return 'time';
        if (codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY') return 'memory';
        throw error;
      } finally {
        clearTimeout(timer);
      }
    });
  }

  async close(): Promise<void> {
    await (await this.#threads)?.destroy();
  }

  async #start(): Promise<Piscina> {
    const { Piscina } = await import('piscina');
    const threads = new Piscina({
      filename: new URL('./thread.js', import.meta.url).href,
      minThreads: 0,
      maxThreads: this.limits.threads,
      idleTimeout: IDLE_MS,
      recordTiming: false,
      // A host application's loaders and flags are not for these threads.
      execArgv: [],
      env: {},
      resourceLimits: {
        maxOldGenerationSizeMb: this.limits.heapBytes / MIB,
        maxYoungGenerationSizeMb: 48,
        stackSizeMb: 16,
      },
    });
    // A thread that dies between jobs is replaced with the next one.
    return threads.on('error', () => {});
  }
}

export class RewritePool {
  readonly #small: Lane;
  readonly #large: Lane;
  #isClosed = false;

  constructor({ rewriteSeconds: seconds, rewriteHeapBytes: heapBytes }: Config['sessions']) {
    const threads = availableParallelism() > 2 ? 2 : 1;
    this.#small = new Lane({ threads, maxBytes: MIB / 2, seconds: Math.min(3, seconds), heapBytes });
    this.#large = new Lane({ threads: 1, maxBytes: MAX_INPUT_BYTES, seconds, heapBytes });
  }

  /** Gives the limit that the job passed, if it did. `owner` is the client and then its session. */
  async run(job: Job, owner: string[], isWanted: () => boolean): Promise<Result | Limit> {
    const isStillWanted = (): boolean => !this.#isClosed && isWanted();
    // Only decompressing shows how large an input is.
    if (job.bytes.length <= this.#small.limits.maxBytes) {
      const result = await this.#small.run(job, owner, isStillWanted);
      if (typeof result !== 'string') return result;
    }
    return this.#large.run(job, owner, isStillWanted);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.#small.close(), this.#large.close()]);
  }
}
