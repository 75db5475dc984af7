import { createHash } from 'node:crypto';
import { groupHeaders } from '../../client/headers.js';
import type { Route } from '../../client/types.js';
import { printable } from '../../protocol/printable.js';
import { colors } from '../../terminal.js';
import { diffLines, paintDiff } from '../diff.js';
import { withoutCredentials } from '../input.js';
import { clip, failureLine, formatBytes, JsonList, plural, table } from '../output.js';
import type { Server } from '../server.js';
import { timingsText } from './display.js';
import type { Plan } from './plan.js';
import { memorySink } from './sinks.js';
import { transfer } from './transfer.js';
import { judge, type Compared } from './verdict.js';

/** Headers that belong to one connection or one moment. */
const PASSING =
  /^(date|age|expires|connection|keep-alive|transfer-encoding|server-timing|cf-ray|.*request-id|.*trace-id)$/;
const SHOWN_LINES = 24;

interface Difference {
  what: string;
  /** By route; null where a route has none. */
  values: Record<string, string | null>;
}

async function take(
  route: Route,
  url: URL,
  plan: Plan,
): Promise<{ result: Compared; text: string | undefined }> {
  const [hash, kept] = [createHash('sha256'), memorySink()];
  const data = (chunk: Buffer): void => void (hash.update(chunk), kept.write(chunk));
  const result = await transfer(route, url, plan, { data });
  const { body } = kept.end(true) as { body?: string };
  return { result: { ...result, sha256: hash.digest('hex') }, text: result.ok ? body : undefined };
}

function factsOf({ status, hops, bytes, sha256 }: Compared): Map<string, string> {
  const headers = Object.entries(groupHeaders(hops.at(-1)?.headers ?? []))
    .map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')] as const)
    .filter(([name]) => !PASSING.test(name));
  return new Map([
    ['status', String(status)],
    ['final URL', hops.at(-1)?.url ?? ''],
    ...headers.map(([name, value]) => [`header ${name}`, value] as const),
    ['body', `${formatBytes(bytes)}, sha256 ${sha256.slice(0, 12)}`],
  ]);
}

function differencesOf(results: Compared[]): Difference[] {
  const facts = results.filter(({ ok }) => ok).map((result) => [result.via, factsOf(result)] as const);
  return [...new Set(facts.flatMap(([, known]) => [...known.keys()]))]
    .map((what) => ({
      what,
      values: Object.fromEntries(facts.map(([via, known]) => [via, known.get(what) ?? null])),
    }))
    .filter(({ values }) => new Set(Object.values(values)).size > 1);
}

function rowOf({ via, error, status, bytes, hops }: Compared): string[] {
  const after = hops.length > 1 ? ` after ${plural(hops.length - 1, 'redirect')}` : '';
  return [
    via,
    error
      ? failureLine(error)
      : `${status}${after}  ${formatBytes(bytes)}  ${timingsText(hops.at(-1)!.timings)}`,
  ];
}

export async function compare(
  routes: Route[],
  urls: URL[],
  plan: Plan,
  { json }: { json?: boolean },
  server: Server,
): Promise<boolean> {
  const list = json ? new JsonList('comparisons') : undefined;
  const outcomes = urls.map(async (url) => {
    const taken = await Promise.all(routes.map((route) => take(route, url, plan)));
    const results = taken.map(({ result }) => result);
    const [verdict, differences] = [judge(results, server.local), differencesOf(results)];
    const ok = verdict.kind === 'same' || verdict.kind === 'bodies-differ';
    if (list) {
      list.add({ url: withoutCredentials(url), ok, verdict, differences, results });
      return ok;
    }
    const lines = [
      colors.bold(printable(withoutCredentials(url))),
      ...table(results.map(rowOf)).map((line) => `  ${line}`),
    ];
    if (differences.length > 0) {
      const cells = differences.map(({ what, values }) => [
        what,
        ...Object.values(values).map((value) => clip(value ?? '–', 40)),
      ]);
      lines.push(
        '',
        ...table([['Differs', ...Object.keys(differences[0]!.values)], ...cells]).map((line) => `  ${line}`),
      );
    }
    const direct = taken.at(-1)!.text;
    const other = taken.find(({ text }) => text !== undefined && text !== direct);
    if (direct !== undefined && other) {
      const diff = diffLines(direct, other.text!, ['direct', other.result.via]);
      lines.push('', ...paintDiff(diff, SHOWN_LINES).map((line) => `  ${line}`));
    }
    lines.push('', `${ok ? colors.green('✔') : colors.red('✖')} ${printable(verdict.text)}`);
    if (server.local)
      lines.push(
        colors.dim('  The proxy ran on this machine. To see how the site treats a server, add --server.'),
      );
    console.log(lines.join('\n'));
    return ok;
  });
  const ok = (await Promise.all(outcomes)).every(Boolean);
  list?.end({ ok });
  return ok;
}
