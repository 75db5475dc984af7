import { fork, type ChildProcess } from 'node:child_process';
import { messageOf } from '../../../errors.js';
import { VisitError } from '../failures.js';
import { IDLE_MS, type Job, type Limit, type Limits, type Result, type Runner } from './job.js';

/** What subprocess-main.ts sends for each job. */
export type Reply = { result: Result | Limit } | { error: { message: string; code?: string } };

/**
 * Runs one job at a time in a process of its own. A thread will not do for large inputs: when one allocation takes
 * it far past its heap, V8 aborts the whole process.
 */
export class Subprocess implements Runner {
  #child: ChildProcess | undefined;
  #idle: NodeJS.Timeout | undefined;
  #settle: ((reply: Reply | Error) => void) | undefined;

  constructor(private readonly limits: Limits) {}

  async run(job: Job): Promise<Result | Limit> {
    clearTimeout(this.#idle);
    const reply = await new Promise<Reply | Error>((resolve) => {
      this.#settle = resolve;
      (this.#child ??= this.#start()).send(job);
    }).catch((error: Error) => error);
    this.#idle = setTimeout(() => this.close(), IDLE_MS).unref();
    if ('result' in reply) return reply.result;
    if ('error' in reply) throw Object.assign(new Error(), reply.error);
    const message = `The server cannot start its rewriter for large files (${messageOf(reply)}).`;
    throw new VisitError(503, 'server', 'busy', message, 'Reload in a moment, or try another engine.');
  }

  close(): void {
    clearTimeout(this.#idle);
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
    this.#settle?.(new Error('it was closed'));
  }

  #start(): ChildProcess {
    const child = fork(new URL('./subprocess-main.js', import.meta.url), [JSON.stringify(this.limits)], {
      execArgv: [],
      env: {},
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const lose = (reply: Reply | Error): void => {
      if (this.#child !== child) return;
      this.#settle?.(reply);
      this.close();
    };
    return (
      child
        .on('message', (reply: Reply) => this.#settle?.(reply))
        .on('error', lose)
        // V8's abort is a signal, or 134 on Windows. So is the kernel's response to a full memory.
        .on('exit', (code) =>
          lose(code === null || code === 134 ? { result: 'memory' } : new Error(`code ${code}`)),
        )
    );
  }
}
