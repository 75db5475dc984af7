import { ENGINES, isProbeHost, PROBE_HOST, TRANSPORT_CHOICES, TRANSPORTS } from '../../protocol/names.js';
import type { EngineName, TransportChoice } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import { colors, errorColors } from '../../terminal.js';
import { withBrowser } from '../browser.js';
import { duration, oneOf, parseUrl, refuse, withoutCredentials, writeOutput } from '../input.js';
import { clip, failureLine, formatMs, printJson, table } from '../output.js';
import { listenAsProbeHost } from '../routes.js';
import { openServer } from '../open.js';
import { enginesOf, projectConfig, withServer, type CommonFlags, type Server } from '../server.js';
import { setupOf } from '../url/sources.js';
import {
  costOf,
  detailsOf,
  judge,
  recommend,
  summaryOf,
  type Judged,
  type Recommendation,
} from './findings.js';
import { loadPage, type Stage } from './load.js';
import { FrontEnd } from './third-party.js';
import { labelOf, type Load, type Pair } from './types.js';

interface PageFlags extends CommonFlags {
  engine?: string[];
  transport?: string[];
  maxTime?: string;
  html?: string;
  har?: string;
  browser?: string;
}

type Choice<T> = T[] | 'all' | undefined;

const SHOWN_DETAILS = 20;
const PAGE_CHOOSES = [
  "That server's own page chooses the engine and the transport.",
  'Leave out --engine and --transport.',
] as const;

function choose<T extends string>(
  flag: string,
  typed: string[] | undefined,
  options: readonly T[],
): Choice<T> {
  const names = typed
    ?.flatMap((list) => list.split(','))
    .map((name) => oneOf(flag, name.trim(), [...options, 'all']));
  return names?.includes('all') ? 'all' : names && ([...new Set(names)] as T[]);
}

function pairsOf(server: Server, engines: Choice<EngineName>, transports: Choice<TransportChoice>): Pair[] {
  const manifest = server.manifest!;
  const offered = enginesOf(server);
  const carriers = TRANSPORTS.filter((name) => manifest?.transports.includes(name));
  const absent = [engines, transports]
    .flat()
    .find((name) => name && ![...offered, ...carriers, 'all', 'auto'].includes(name));

  if (absent)
    refuse(`That server does not offer ${absent}.`, `It has ${[...offered, ...carriers].join(', ')}.`);

  return (Array.isArray(engines) ? engines : offered).flatMap((engine): Pair[] => {
    const names =
      engine === 'session' ? [null] : transports === 'all' ? carriers : (transports ?? [manifest.transport]);
    return names.map((transport) => ({ engine, transport }));
  });
}

/** On a server that is not ours, the page chooses. */
async function thirdPartyStage(stage: Stage, engines: Choice<EngineName>): Promise<[Pair[], Stage]> {
  console.error(errorColors.dim('Looking for its proxy…'));
  const frontEnd = await FrontEnd.find(stage.browser, stage.server, stage.setup);
  const { name } = frontEnd.engine;
  if (Array.isArray(engines) && engines.some((wanted) => wanted !== name)) refuse(...PAGE_CHOOSES);
  return [[{ engine: name, transport: null }], { ...stage, setup: frontEnd.setup, frontEnd }];
}

async function loadAll(
  url: string,
  pairs: Pair[],
  stage: Stage,
  mayRetry: boolean,
): Promise<{ control: Load; loads: Judged[] }> {
  const load = (pair: Pair): Promise<Load> => {
    console.error(
      errorColors.dim(printable(`Loading it ${pair.engine === 'direct' ? '' : 'with '}${labelOf(pair)}…`)),
    );
    return loadPage(url, pair, stage);
  };
  const control = await load({ engine: 'direct', transport: null });
  const loads: Judged[] = [];
  for (const pair of pairs) loads.push(judge(await load(pair), control));

  // When requests fail under every engine, another transport may carry them.
  const carriedBadly = ({ failure, differences }: Judged): boolean =>
    failure ? !['login', 'policy'].includes(failure.layer) : differences.failed.length > 0;
  const { engine, transport: tried } = loads.find(({ transport }) => transport) ?? {};
  for (const transport of TRANSPORTS.filter(
    (name) => mayRetry && engine && name !== tried && stage.server.manifest?.transports.includes(name),
  )) {
    if (loads.every(carriedBadly)) loads.push(judge(await load({ engine: engine!, transport }), control));
  }
  return { control, loads };
}

function print(url: string, control: Load, loads: Judged[], recommendation: Recommendation): void {
  const time = (ms: number | null): string => (ms === null ? '–' : formatMs(ms));
  const row = (mark: string, load: Load, summary: string): string[] => [
    `${mark} ${labelOf(load)}`,
    ...[time(load.timings.document), time(load.timings.load), String(load.requests.length), summary],
  ];
  const rows = [
    ['', 'document', 'load', 'requests', ''],
    row(
      control.failure ? '✖' : ' ',
      control,
      control.failure ? failureLine(control.failure) : `"${clip(control.title, 60)}"`,
    ),
    ...loads.map((load) => row(load.failure ? '✖' : costOf(load) > 0 ? '!' : '✔', load, summaryOf(load))),
  ];
  const paints: Record<string, (text: string) => string> = {
    '✖': colors.red,
    '!': colors.yellow,
    '✔': colors.green,
  };
  const lines = [
    colors.bold(printable(url)),
    ...table(rows, (cell, column) => (column === 0 && paints[cell[0]!]?.(cell)) || cell),
  ];
  for (const load of loads) {
    const details = detailsOf(load).map(([kind, line]) => [`  ${kind}`, clip(line, 200)]);
    if (details.length > 0)
      lines.push('', colors.bold(printable(labelOf(load))), ...table(details.slice(0, SHOWN_DETAILS)));
    if (details.length > SHOWN_DETAILS)
      lines.push(`  … and ${details.length - SHOWN_DETAILS} more, in --json and --html`);
  }
  console.log([...lines, '', printable(recommendation.text)].join('\n'));
}

function asJson<T extends Load>({ screenshot, text, startedAt, requests, ...load }: T): object {
  const brief = requests.map(({ url, method, status, error, start, ms }) => ({
    url,
    method,
    status,
    error,
    start: Math.round(start),
    ms: Math.round(ms),
  }));
  return { ...load, requests: brief };
}

export async function run(typed: string, flags: PageFlags): Promise<boolean> {
  const target = parseUrl(typed, 'http', 'https');
  const url = withoutCredentials(target);
  const [engines, transports] = [
    choose('--engine', flags.engine, ENGINES),
    choose('--transport', flags.transport, TRANSPORT_CHOICES),
  ];
  const limit = duration('--max-time', flags.maxTime ?? '30') || 2 ** 31 - 1;
  const local = flags.server === undefined;
  const sessions =
    local &&
    (engines === 'all' || (engines?.includes('session') ?? (await projectConfig(flags)).sessions.enabled));

  const { control, loads } = await withServer(openServer(flags, { sessions }), async (server) => {
    if (!server.manifest && transports) refuse(...PAGE_CHOOSES);
    const [own, setup] = [server.manifest && pairsOf(server, engines, transports), await setupOf(server)];
    const probe = isProbeHost(target.hostname) ? await listenAsProbeHost() : undefined;
    const args = probe ? [`--host-resolver-rules=MAP *${PROBE_HOST} 127.0.0.1:${probe.port}`] : [];
    const work = withBrowser(flags.browser, args, async (browser) => {
      const plain: Stage = { browser, server, setup, limit };
      const [pairs, stage] = own ? [own, plain] : await thirdPartyStage(plain, engines);
      return loadAll(target.href, pairs, stage, !transports).finally(() => stage.frontEnd?.close());
    });
    return work.finally(() => probe?.close());
  });

  const recommendation = recommend(loads, control);
  const ok = recommendation.engine !== null;
  if (flags.json) printJson({ ok, url, control: asJson(control), loads: loads.map(asJson), recommendation });
  else print(url, control, loads, recommendation);
  if (flags.html !== undefined)
    writeOutput(flags.html, (await import('./html.js')).htmlOf(url, control, loads, recommendation));
  if (flags.har !== undefined) writeOutput(flags.har, (await import('./har.js')).harOf([control, ...loads]));
  return ok;
}
