// Runs the rewriter off the main thread. Small inputs have a lane of their own, so no large one delays them.
import { availableParallelism } from 'node:os';
import type { Config } from '../../../config/schema.js';
import { FairQueue } from './fair-queue.js';
import {
  MAX_INPUT_BYTES,
  MAX_OUTPUT_BYTES,
  sizeOf,
  type Job,
  type Limit,
  type Limits,
  type Result,
  type Runner,
} from './job.js';

const MIB = 1024 * 1024;
/** These run in the server's own process, so no input of this size may come near the heap. */
const SMALL = { inputBytes: MIB / 2, outputBytes: 8 * MIB, heapBytes: 256 * MIB };
const SMALL_SECONDS = 3;

class Lane {
  readonly #queue: FairQueue;
  #runner: Promise<Runner> | undefined;
  #isClosed = false;

  constructor(
    private readonly limits: Limits,
    private readonly load: () => Promise<new (limits: Limits) => Runner>,
  ) {
    this.#queue = new FairQueue(limits.threads);
  }

  run(job: Job, owner: string[], signal: AbortSignal): Promise<Result | Limit> {
    return this.#queue.run(owner, signal, async () => {
      if (this.#isClosed) throw new Error('the server is closing');
      return (await (this.#runner ??= this.load().then((Kind) => new Kind(this.limits)))).run(job);
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await (await this.#runner)?.close();
  }
}

export class RewritePool {
  readonly #small: Lane;
  readonly #large: Lane;

  constructor({ rewriteSeconds: seconds, rewriteHeapBytes: heapBytes }: Config['sessions']) {
    this.#small = new Lane(
      { ...SMALL, threads: availableParallelism() > 2 ? 2 : 1, seconds: Math.min(SMALL_SECONDS, seconds) },
      async () => (await import('./threads.js')).Threads,
    );
    this.#large = new Lane(
      { inputBytes: MAX_INPUT_BYTES, outputBytes: MAX_OUTPUT_BYTES, heapBytes, threads: 1, seconds },
      async () => (await import('./subprocess.js')).Subprocess,
    );
  }

  /** Gives the limit that the job passed, if it did. `owner` is the client and then its session. */
  async run(job: Job, owner: string[], signal: AbortSignal): Promise<Result | Limit> {
    // A cached script is only joined. Of anything else, only decompressing shows how large it is.
    const cached = job.kind === 'script' && job.script;
    if (cached ? sizeOf(cached) <= SMALL.outputBytes / 2 : job.bytes.length <= SMALL.inputBytes) {
      const result = await this.#small.run(job, owner, signal);
      if (typeof result !== 'string') return result;
    }
    return this.#large.run(job, owner, signal);
  }

  async close(): Promise<void> {
    await Promise.all([this.#small.close(), this.#large.close()]);
  }
}
