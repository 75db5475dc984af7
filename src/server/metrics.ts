import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { AggregatorRegistry, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { UserError } from '../errors.js';
import type { Context } from './context.js';
import type { RelayStats, Stats } from './stats.js';

/** The figures of one process, as JSON. */
export type Readings = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export interface MetricsOptions {
  /** The default is PROXYCTL_METRICS_TOKEN. */
  token?: string;
  /** For a worker: given the way to read its own figures, gives the way to get those of all. */
  share?(read: () => Promise<Readings>): () => Promise<Readings[]>;
}

type Sample = [labels: Record<string, string>, value: number];

const DIAL_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

function createRegistry(stats: Stats): Registry {
  const registry = new Registry();
  const registers = [registry];
  const add = (name: string, help: string, labelNames: string[], samples: () => Sample[]): void => {
    const metric = new (name.endsWith('_total') ? Counter : Gauge)({
      name: `proxyctl_${name}`,
      help,
      labelNames,
      registers,
      collect() {
        metric.reset();
        for (const [labels, value] of samples()) metric.inc(labels, value);
      },
    });
  };
  const byRelay = (key: keyof RelayStats, labels: Sample[0] = {}): Sample[] =>
    Object.entries(stats.relays).map(([relay, figures]) => [{ relay, ...labels }, figures[key]]);

  add('open_connections', 'Connections of clients that are open.', ['relay'], () => byRelay('connections'));
  add('connections_total', 'Connections of clients.', ['relay'], () => byRelay('connectionsTotal'));
  add('open_streams', 'Streams to destinations that are open.', ['relay'], () => byRelay('streams'));
  add('streams_total', 'Streams to destinations.', ['relay'], () => byRelay('streamsTotal'));
  add('bytes_total', 'Bytes sent up to destinations and down to clients.', ['relay', 'direction'], () => [
    ...byRelay('bytesUp', { direction: 'up' }),
    ...byRelay('bytesDown', { direction: 'down' }),
  ]);
  add('refusals_total', 'Refusals by the gate, the policy and the limits.', ['reason'], () =>
    [...stats.refusals].map(([reason, count]) => [{ reason }, count]),
  );
  add('workers', 'Processes that serve.', [], () => [[{}, 1]]);
  add('memory_bytes', 'Resident memory of those processes.', [], () => [[{}, process.memoryUsage.rss()]]);
  add('cpu_seconds_total', 'CPU time of those processes.', [], () => {
    const { user, system } = process.cpuUsage();
    return [[{}, (user + system) / 1e6]];
  });
  const dials = new Histogram({
    name: 'proxyctl_dial_seconds',
    help: 'Time to connect to a destination.',
    buckets: DIAL_BUCKETS,
    registers,
  });
  stats.onDial = (seconds) => dials.observe(seconds);
  return registry;
}

function checkToken(token: string | undefined, password: string | undefined): string {
  const fix = 'Set PROXYCTL_METRICS_TOKEN to a long secret of its own, such as from "openssl rand -hex 16".';
  if (!token) throw new UserError('"metrics.enabled" is set, but /metrics has no token.', fix, 2);
  if (token === password) throw new UserError("The token of /metrics is the visitors' password.", fix, 2);
  return token;
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** An address proves nothing here: behind a reverse proxy, and through a relay, visitors come from loopback. */
export function registerMetrics(app: FastifyInstance, context: Context, options: MetricsOptions): void {
  const { config, stats } = context;
  const expected = digest(checkToken(options.token ?? process.env.PROXYCTL_METRICS_TOKEN, config.password));
  const registry = createRegistry(stats);
  const read = (): Promise<Readings> => registry.getMetricsAsJSON();
  const readAll = options.share?.(read) ?? (async () => [await read()]);

  app.get(`${config.basePath}metrics`, async (request, reply) => {
    reply.header('cache-control', 'no-store');
    const [, token = ''] = /^Bearer +(.*)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (!timingSafeEqual(digest(token), expected)) {
      return reply.code(401).header('www-authenticate', 'Bearer').send('This needs the metrics token.\n');
    }
    return reply
      .type(registry.contentType)
      .send(await AggregatorRegistry.aggregate(await readAll()).metrics());
  });
}

/** What stays true of processes that have ended: their counts, and none of their gauges. */
export function lastingSum(all: Readings[]): Promise<Readings> {
  const counts = all.map((readings) => readings.filter(({ type }) => String(type) !== 'gauge'));
  return AggregatorRegistry.aggregate(counts).getMetricsAsJSON();
}
