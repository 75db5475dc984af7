// The program of a worker process.
import type { Config } from '../../config/schema.js';
import { UserError } from '../../errors.js';
import { startServer, type Service } from '../app.js';
import { loggerOn } from '../log.js';
import type { Readings } from '../metrics.js';
import type { ToPrimary, ToWorker } from './messages.js';

/** Bounds the counts that die with a worker. */
const REPORT_MS = 5000;

const send = (message: ToPrimary): Promise<unknown> =>
  new Promise((resolve) => process.send!(message, undefined, undefined, resolve));

// One writer keeps the lines whole, and behind the banner.
const log = loggerOn('info', (level, message, fields) => void send({ type: 'log', level, message, fields }));

let service: Promise<Service> | undefined;
let report: (() => Promise<unknown>) | undefined;
const scrapes: ((readings: Readings[]) => void)[] = [];

function share(read: () => Promise<Readings>): () => Promise<Readings[]> {
  report = async () => send({ type: 'readings', readings: await read() });
  setInterval(report, REPORT_MS).unref();
  return () =>
    new Promise((resolve) => {
      scrapes.push(resolve);
      void send({ type: 'scrape' });
    });
}

async function start(config: Config): Promise<Service> {
  log.level = config.logLevel;
  try {
    const server = await startServer(config, log, { share });
    void send({ type: 'listening' });
    return server;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    await send({ type: 'failed', message: error.message, fix: error.fix, exitCode: error.exitCode });
    process.exit(error.exitCode);
  }
}

async function stop(drain: boolean): Promise<void> {
  const server = await service;
  await (drain ? server?.drain() : server?.close());
  await report?.();
  process.exit(0);
}

process.on('message', (message: ToWorker) => {
  if (message.type === 'start') service = start(message.config);
  else if (message.type === 'level') log.level = message.level;
  else if (message.type === 'stop') void stop(message.drain);
  else if (message.type === 'read') void report?.();
  else scrapes.shift()?.(message.readings);
});
process.on('SIGTERM', () => void stop(true));
// A terminal or a supervisor may signal the whole group; these are the primary's to answer.
for (const signal of ['SIGINT', 'SIGUSR2']) process.on(signal, () => {});
void send({ type: 'loaded' });
