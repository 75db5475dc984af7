import { ENGINES } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import { SOURCE_TYPES, type Leftover } from '../../protocol/rewrite-job.js';
import { colors } from '../../terminal.js';
import { withBrowser } from '../browser.js';
import { paintDiff } from '../diff.js';
import { oneOf, parseUrl, writeOutput } from '../input.js';
import { clip, formatBytes, formatMs, plural, printJson, table } from '../output.js';
import { openServer } from '../open.js';
import { enginesOf, withServer, type CommonFlags } from '../server.js';
import { examine, type Report } from './examine.js';
import { download, readFile, typeOf } from './source.js';

interface RewriteFlags extends CommonFlags {
  engine?: string;
  type?: string;
  base?: string;
  charset?: string;
  via?: string;
  output?: string;
  browser?: string;
}

function print({
  engine,
  type,
  encoding,
  encodingFrom,
  bytes,
  ms,
  tier,
  diff,
  errors,
  unrewritten,
}: Report): void {
  const list = (found: Leftover[]): string[] =>
    table(found.map(({ line, where, url }) => [`line ${line}`, where, clip(url, 160)])).map(
      (row) => `    ${row}`,
    );
  const [missed, later] = [false, true].map((flag) =>
    unrewritten.filter(({ atRunTime }) => atRunTime === flag),
  ) as [Leftover[], Leftover[]];
  const lines = [
    ...(diff ? paintDiff(diff.split('\n')) : ['The rewriter changed nothing.']),
    '',
    `${engine} rewrote ${formatBytes(bytes.before)} of ${type} to ${formatBytes(bytes.after)} in ${formatMs(ms)}: ${tier}`,
    colors.dim(`Read as ${encoding}, by ${encodingFrom}.`),
    ...errors.map(
      (error) => `${colors.red('✖')} It could not parse a script: ${printable(clip(error, 300))}`,
    ),
    missed.length > 0
      ? `${colors.yellow('!')} ${plural(missed.length, 'URL')} left unrewritten:`
      : `${colors.green('✔')} No URL was missed.`,
    ...list(missed),
    ...(later.length > 0
      ? [`– ${plural(later.length, 'URL')} left for the engine's hooks at run time:`, ...list(later)]
      : []),
  ];
  console.log(lines.join('\n'));
}

export async function run(target: string, flags: RewriteFlags): Promise<boolean> {
  const chosen = flags.engine === undefined ? undefined : oneOf('--engine', flags.engine, ENGINES);
  const forcedType = flags.type === undefined ? undefined : oneOf('--type', flags.type, SOURCE_TYPES);
  const base = flags.base === undefined ? undefined : parseUrl(flags.base, 'http', 'https').href;
  const given = /^[a-z][a-z\d+.-]+:\/\//i.test(target) ? parseUrl(target) : readFile(target);

  const report = await withServer(openServer(flags), async (server): Promise<Report> => {
    const engine = chosen ?? enginesOf(server).find((name) => name !== 'isolated') ?? 'scramjet';
    const input = given instanceof URL ? await download(given, flags.via, server) : given;
    const job = { engine, type: forcedType ?? typeOf(input), charset: flags.charset };
    return withBrowser(flags.browser, [], (browser) =>
      examine(browser, server, { ...input, url: base ?? input.url }, job),
    );
  });
  const ok = report.errors.length === 0;
  if (flags.output !== undefined) writeOutput(flags.output, report.output);
  if (flags.json) printJson({ ok, ...report });
  else print(report);
  return ok;
}
