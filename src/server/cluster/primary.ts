import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import type { Service } from '../app.js';
import { explainListenError, listenAddress, serverUrl } from '../listen.js';
import type { Logger } from '../log.js';
import type { ToPrimary, ToWorker } from './messages.js';
import { Tally } from './tally.js';

/** A worker that dies younger than this makes the next one wait, longer each time. */
const STABLE_MS = 10_000;
const MAX_PAUSE_MS = 10_000;
/** How long after its own deadline a worker is killed. */
const GRACE_MS = 2000;

/** Finds a taken port before anything is forked, and turns 0 into a port that outlasts every worker. */
async function claimPort(config: Config): Promise<number> {
  const probe = createServer((socket) => socket.destroy()).listen(listenAddress(config));
  await once(probe, 'listening').catch((error: unknown) => {
    throw explainListenError(error, config);
  });
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

// The callback swallows the error of a worker that has just died; its exit is handled anyway.
const tell = (worker: Worker, message: ToWorker): void => void worker.send(message, () => {});

/** Keeps a number of workers alive. It serves nothing itself. */
export class Primary implements Service {
  readonly url: string;
  readonly port: number;
  readonly #workers = new Map<Worker, { listening: boolean }>();
  readonly #tally = new Tally();
  /** Every worker says the same as it starts, and once is enough. */
  readonly #saidAtStart = new Set<string>();
  #started = false;
  #stopping = false;

  private constructor(
    private readonly config: Config,
    private readonly log: Logger,
  ) {
    this.port = config.port;
    this.url = serverUrl(config, config.port);
  }

  static async start(config: Config, count: number, log: Logger): Promise<Primary> {
    const primary = new Primary({ ...config, port: await claimPort(config) }, log);
    cluster.setupPrimary({ exec: fileURLToPath(new URL('worker.js', import.meta.url)), args: [] });
    try {
      await Promise.all(Array.from({ length: count }, () => primary.#fork(0)));
    } catch (error) {
      await primary.close();
      throw error;
    }
    primary.#started = true;
    return primary;
  }

  /** Hands the log's level on to the workers. */
  shareLogLevel(): void {
    for (const worker of this.#workers.keys()) tell(worker, { type: 'level', level: this.log.level });
  }

  drain(): Promise<void> {
    return this.#stop(true);
  }

  close(): Promise<void> {
    return this.#stop(false);
  }

  /** Resolves once the worker listens. `pause` is how long it had to wait for its turn. */
  #fork(pause: number): Promise<void> {
    const worker = cluster.fork();
    const born = performance.now();
    const state = { listening: false };
    this.#workers.set(worker, state);
    return new Promise((resolve, reject) => {
      worker.on('error', (error) => this.log.debug('A worker cannot be reached', { error: error.message }));
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'failed') reject(new UserError(message.message, message.fix, message.exitCode));
        else if (message.type !== 'listening') this.#hear(worker, state.listening, message);
        else {
          state.listening = true;
          resolve();
        }
      });
      // Unlike `exit`, this comes after the worker's last message, and also for one that never ran.
      worker.process.once('close', (code, signal) => {
        this.#workers.delete(worker);
        this.#tally.retire(worker.id);
        const cause = signal ?? `exit code ${code}`;
        reject(new UserError(`A worker ended as it started (${cause}).`, 'Try --workers 1 to see why.'));
        if (this.#stopping || !(this.#started || state.listening)) return;
        this.log[code === 0 ? 'info' : 'error']('A worker ended; starting another', {
          worker: worker.process.pid,
          cause,
        });
        this.#replace(performance.now() - born > STABLE_MS ? 0 : Math.min(pause * 2 || 100, MAX_PAUSE_MS));
      });
    });
  }

  #replace(pause: number): void {
    setTimeout(() => {
      if (this.#stopping) return;
      this.#fork(pause).then(
        () => this.log.info('The new worker is listening'),
        (error: UserError) => this.#stopping || this.log.error(`${error.message} ${error.fix}`),
      );
    }, pause);
  }

  #hear(worker: Worker, listening: boolean, message: ToPrimary): void {
    if (message.type === 'loaded') {
      if (this.#stopping) tell(worker, { type: 'stop', drain: false });
      else tell(worker, { type: 'start', config: { ...this.config, logLevel: this.log.level } });
    } else if (message.type === 'log') {
      if (!listening && this.#saidAtStart.has(message.message)) return;
      if (!listening) this.#saidAtStart.add(message.message);
      this.log[message.level](message.message, { ...message.fields, worker: worker.process.pid });
    } else if (message.type === 'readings') {
      this.#tally.record(worker.id, message.readings);
    } else if (message.type === 'scrape') {
      const others = [...this.#workers].filter(([other, state]) => state.listening || other === worker);
      for (const [other] of others) tell(other, { type: 'read' });
      void this.#tally
        .next(others.map(([{ id }]) => id))
        .then((readings) => tell(worker, { type: 'all-readings', readings }));
    }
  }

  async #stop(drain: boolean): Promise<void> {
    this.#stopping = true;
    const deadline = (drain ? this.config.drainSeconds * 1000 : 0) + GRACE_MS;
    const ends = [...this.#workers.keys()].map(async (worker) => {
      tell(worker, { type: 'stop', drain });
      const timer = setTimeout(() => worker.process.kill('SIGKILL'), deadline);
      await new Promise((resolve) => worker.process.once('close', resolve));
      clearTimeout(timer);
    });
    await Promise.all(ends);
  }
}
