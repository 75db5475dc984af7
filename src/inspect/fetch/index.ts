import { headerValue } from '../../client/headers.js';
import type { Route } from '../../client/types.js';
import { parseUrl, refuse } from '../input.js';
import { failureOf, JsonList, note } from '../output.js';
import { BARE_TLS_NOTE } from '../request-flags.js';
import { openRoutes, type RouteFlags } from '../routes.js';
import { hopLine, Progress, resultLine } from './display.js';
import { makePlan, type Plan, type PlanFlags } from './plan.js';
import { fileSink, memorySink, spooled, stdoutSink, terminalSink, type Sink } from './sinks.js';
import { transfer, type Hop, type Result } from './transfer.js';

export interface FetchFlags extends PlanFlags, RouteFlags {
  compare?: boolean;
  include?: boolean;
  output?: string[];
  silent?: boolean;
}

/** curl's default for --parallel-max. */
const AT_ONCE = 50;

function headerBlock({ status, statusText, headers }: Hop): Buffer {
  const lines = [`HTTP/1.1 ${status} ${statusText}`, ...headers.map(([name, value]) => `${name}: ${value}`)];
  return Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
}

function sinkFor(output: string | undefined, flags: FetchFlags, shared: boolean): Sink {
  if (output !== undefined && output !== '-') return fileSink(output);
  if (flags.json) return memorySink();
  const sink = process.stdout.isTTY && output !== '-' ? terminalSink() : stdoutSink();
  return shared ? spooled(sink) : sink;
}

interface Job {
  route: Route;
  plan: Plan;
  flags: FetchFlags;
  progress: Progress;
  /** With several URLs, a transfer's hops are printed together at its end. */
  several: boolean;
}

async function download(
  { route, plan, flags, progress, several }: Job,
  url: URL,
  sink: Sink,
): Promise<Result> {
  const result = await transfer(route, url, plan, {
    async response(hop) {
      if ((flags.include || flags.head) && !flags.json) await sink.write(headerBlock(hop));
      if (!hop.followed) progress.expected += Number(headerValue(hop.headers, 'content-length'));
    },
    data(chunk) {
      progress.received += chunk.length;
      return sink.write(chunk);
    },
    hop(hop) {
      if (hop.followed && !several && !flags.silent) progress.say(hopLine(hop));
    },
  });
  try {
    Object.assign(result, await sink.end(result.ok));
  } catch (error) {
    Object.assign(result, { ok: false, error: result.error ?? failureOf(error) });
  }
  if (result.error?.layer === 'output') return { ...result, ok: true, error: undefined };
  return result;
}

async function fetchAll(job: Job, texts: string[]): Promise<boolean> {
  const { route, flags, progress, several } = job;
  const list = flags.json ? new JsonList('results') : undefined;
  const results: Result[] = [];
  const waiting = texts.entries();

  async function work(): Promise<void> {
    for (const [index, text] of waiting) {
      let result: Result;
      try {
        result = await download(job, parseUrl(text), sinkFor(flags.output?.[index], flags, several));
      } catch (error) {
        result = {
          url: text,
          via: route.name,
          ok: false,
          status: null,
          bytes: 0,
          ms: 0,
          hops: [],
          error: failureOf(error),
        };
      }
      results.push(result);
      list?.add({ index, ...result });
      const unsaid = result.hops.filter((hop) => several || !hop.followed);
      if (!flags.silent) for (const hop of unsaid) progress.say(hopLine(hop));
      if (!flags.silent || result.error) progress.say(resultLine(result, several));
    }
  }
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, texts.length) }, work));
  const ok = results.every((result) => result.ok);
  list?.end({ ok });
  return ok;
}

export async function run(texts: string[], flags: FetchFlags): Promise<boolean> {
  const plan = makePlan(flags);
  const outputs = flags.output ?? [];
  const files = outputs.filter((file) => file !== '-' && file !== '/dev/null');
  if (outputs.length > texts.length) refuse('There are more -o files than URLs.', 'Give one for each URL.');
  if (new Set(files).size < files.length) refuse('Two URLs would write one -o file.', 'Give each its own.');
  if (flags.compare && (flags.via || flags.output))
    refuse('--compare takes every route and keeps no body.', 'Leave out --via and -o.');
  const several = texts.length > 1;
  // Among several, a malformed URL is one more result.
  const urls = several && !flags.compare ? [] : texts.map((text) => parseUrl(text));

  const { routes, server, close } = await openRoutes(flags, plan.limits(), flags.compare);
  // A meter would run into a body that the terminal is showing.
  const meter = !flags.silent && !flags.compare && (several || outputs.length > 0 || !process.stdout.isTTY);
  const progress = new Progress(meter);
  try {
    if ((flags.cacert || flags.insecure) && routes.some(({ name }) => name === 'bare')) note(BARE_TLS_NOTE);
    if (flags.compare)
      return await (await import('./compare.js')).compare(routes, urls, plan, flags, server!);
    return await fetchAll({ route: routes[0]!, plan, flags, progress, several }, texts);
  } finally {
    progress.stop();
    await close();
  }
}
