// A worker that has to be run again (net/synchronous.ts) stays one worker to its owner: the new run is sent the same
// messages, and what it says a second time is dropped.
import { original } from '../../../runtime/hook.js';
import type { Needed, WorkerSignal } from '../messages.js';
import { fire } from './natives.js';

export interface Run {
  worker: Worker;
  stop(): void;
}

interface Message {
  data: unknown;
  transfer: Transferable[];
  /** How many messages the worker had sent before this one was posted. */
  after: number;
}

/** Copies cost time and memory, and a worker loads its scripts early. */
const MAX_KEPT = 16;

const post = globalThis.Worker && original(Worker.prototype, 'postMessage');

export class WorkerRuns {
  /** The first run's, which is the one that the page holds. */
  readonly worker: Worker;
  #run!: Run;
  #waiting: Message[] = [];
  /** What this run has been sent, while it may not be the last. */
  #kept: Message[] | undefined = [];
  #isReady = false;
  #heardInRun = 0;
  #heard = 0;

  constructor(private readonly start: (needed: Needed[]) => Run) {
    this.worker = this.#begin([]);
  }

  post(data: unknown, transfer: Transferable[]): void {
    if (!this.#kept && this.#waiting.length === 0) return post(this.#run.worker, data, transfer);
    this.#waiting.push(structuredClone({ data, transfer, after: this.#heard }, { transfer }));
    this.#deliver();
  }

  stop(): void {
    this.#run.stop();
  }

  #begin(needed: Needed[]): Worker {
    const { worker } = (this.#run = this.start(needed));
    worker.addEventListener('message', (event) => event.isTrusted && this.#hear(event), true);
    if (needed.length === 0) return worker;
    worker.addEventListener('error', (event) => {
      if (!this.worker.dispatchEvent(new ErrorEvent('error', event))) event.preventDefault();
    });
    return worker;
  }

  #hear(event: MessageEvent): void {
    const { data, ports, target } = event;
    const signal: WorkerSignal | undefined = data?.__pc;
    if (signal) event.stopImmediatePropagation();
    if (signal?.type === 'failed') fire(this.worker, 'error');
    else if (signal?.type === 'restart') {
      this.stop();
      this.#waiting.unshift(...(this.#kept ?? []));
      [this.#kept, this.#isReady, this.#heardInRun] = [[], false, 0];
      this.#begin(signal.needed);
    } else if (signal) {
      this.#isReady = true;
      if (!signal.mayRestart) this.#kept = undefined;
    } else if (++this.#heardInRun > this.#heard) {
      this.#heard++;
      if (target !== this.worker)
        this.worker.dispatchEvent(new MessageEvent('message', { data, ports: [...ports] }));
      // A port that the page holds would lead to the old run.
      if (ports.length > 0) this.#endRestarts();
    }
    this.#deliver();
  }

  #deliver(): void {
    for (let next; this.#isReady && (next = this.#waiting[0]) && next.after <= this.#heardInRun;) {
      if (this.#kept && !this.#keep(next)) return this.#endRestarts();
      post(this.#run.worker, next.data, this.#waiting.shift()!.transfer);
    }
  }

  /** A port or a canvas has no copy. */
  #keep(message: Message): boolean {
    try {
      return this.#kept!.length < MAX_KEPT && this.#kept!.push(structuredClone(message)) > 0;
    } catch {
      return false;
    }
  }

  /** The worker has to agree, since it may just now have asked for a restart. */
  #endRestarts(): void {
    if (!this.#kept) return;
    this.#isReady = false;
    post(this.#run.worker, { __pc: 'last-run' });
  }
}
