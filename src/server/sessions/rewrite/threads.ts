import { Piscina } from 'piscina';
import { codeOf } from '../../../errors.js';
import { IDLE_MS, type Job, type Limit, type Limits, type Result, type Runner } from './job.js';

/** Runs jobs in this process's threads. */
export class Threads implements Runner {
  readonly #pool: Piscina;

  constructor(private readonly limits: Limits) {
    this.#pool = new Piscina({
      filename: new URL('./thread.js', import.meta.url).href,
      minThreads: 0,
      maxThreads: limits.threads,
      idleTimeout: IDLE_MS,
      recordTiming: false,
      // A host application's loaders and flags are not for these threads.
      execArgv: [],
      env: {},
      resourceLimits: {
        maxOldGenerationSizeMb: limits.heapBytes / 2 ** 20,
        maxYoungGenerationSizeMb: 48,
        stackSizeMb: 16,
      },
    });
    // A thread that dies between jobs is replaced with the next one.
    this.#pool.on('error', () => {});
  }

  async run(job: Job): Promise<Result | Limit> {
    // An abort ends the thread, which nothing else can do to a parser in mid-run.
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), this.limits.seconds * 1000);
    try {
      return await this.#pool.run({ job, limits: this.limits }, { signal: deadline.signal });
    } catch (error) {
      if (deadline.signal.aborted) return 'time';
      if (codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY') return 'memory';
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }
}
