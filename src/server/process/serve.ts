// The server as a whole process: its output, its signals and its exit.
import { availableParallelism } from 'node:os';
import type { Config } from '../../config/schema.js';
import { packageJson } from '../../package.js';
import type { Service } from '../app.js';
import { createLogger, type LineLevel, type LogOutput, type Logger } from '../log.js';
import { followLogLevel } from './log-level.js';

/** How long past the drain's deadline the process may linger, on a store that does not answer, say. */
const LINGER_MS = 4000;

async function terminalOutput(): Promise<LogOutput> {
  const { colors } = await import('../../terminal.js');
  const { red, yellow, green, cyan, dim } = colors;
  const paints: Record<LineLevel, typeof red> = {
    error: red,
    warn: yellow,
    info: green,
    traffic: cyan,
    debug: dim,
  };
  return {
    write: (line) => process.stdout.write(line),
    isTTY: true,
    paint: (level, text) => paints[level](text),
  };
}

/** Ctrl-C stops now. SIGTERM drains, and a second one stops now. */
function stopOnSignals(service: Service, { drainSeconds }: Config, log: Logger): void {
  let stopping = false;
  const stop = async (drain: boolean): Promise<void> => {
    if (!stopping) log.info(drain ? `Stopping; open transfers have ${drainSeconds} s to finish` : 'Stopping');
    stopping = true;
    setTimeout(() => process.exit(), (drain ? drainSeconds * 1000 : 0) + LINGER_MS);
    await (drain ? service.drain() : service.close());
    process.stdout.write('', () => process.exit());
  };
  // npm passes on a signal that the whole group got too, so the same one may come twice at once.
  let first: number | undefined;
  process.on('SIGTERM', () => void stop(performance.now() - (first ??= performance.now()) < 500));
  process.on('SIGINT', () => {
    // Past the terminal's own ^C.
    if (process.stdout.isTTY && !stopping) process.stdout.write('\n');
    void stop(false);
  });
}

async function openBrowser(url: string, log: Logger): Promise<void> {
  const failed = (): void => log.warn(`No browser would open. Go to ${url} yourself.`);
  try {
    const opener = await (await import('open')).default(url);
    opener.once('error', failed).once('exit', (code) => code && failed());
  } catch {
    failed();
  }
}

export async function serve(config: Config, { open = false }: { open?: boolean }): Promise<void> {
  const out: LogOutput = process.stdout.isTTY ? await terminalOutput() : process.stdout;
  // The URL comes first, so what is logged on the way there waits.
  let held: string[] | undefined = [];
  const write = (line: string): unknown => (held ? held.push(line) : out.write(line));
  const log = createLogger(config.logLevel, { write, isTTY: out.isTTY, paint: out.paint });

  const workers = config.workers === 'auto' ? availableParallelism() : config.workers;
  const primary =
    workers > 1
      ? await (await import('../cluster/primary.js')).Primary.start(config, workers, log)
      : undefined;
  const service = primary ?? (await (await import('../app.js')).startServer(config, log));
  stopOnSignals(service, config, log);
  followLogLevel(config, log, () => primary?.shareLogLevel());

  const { url } = service;
  if (out.isTTY) out.write((await import('./banner.js')).banner(config, service, workers));
  const early = held;
  held = undefined;
  if (!out.isTTY) {
    const fields = { url, pid: process.pid, workers, version: packageJson.version };
    log.announce(`Listening on ${url} (SIGTERM stops it)`, fields);
  }
  early.forEach(write);
  const exposure = (await import('../gate/index.js')).exposureWarning(config);
  if (exposure) log.warn(exposure);
  if (open) await openBrowser(url, log);
}
