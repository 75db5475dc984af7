import { existsSync } from 'node:fs';
import { CODEC_NAMES, type Codec } from '../../protocol/codecs.js';
import { ENGINES, type EngineName } from '../../protocol/names.js';
import { printable } from '../../protocol/printable.js';
import { oneOf, parseUrl, refuse } from '../input.js';
import { printJson, table } from '../output.js';
import type { CommonFlags } from '../server.js';
import type { Report } from './report.js';
import { DEFAULT_SETUP, namedCodec, type Setup } from './setup.js';
import { decodeWorkerUrl, encodeWorkerUrl, type Hints } from './worker.js';

interface UrlFlags extends CommonFlags {
  engine?: string;
  codec?: string;
  prefix?: string;
  encode?: boolean;
  decode?: boolean;
  session?: string;
  dictionary?: string;
}

const otherEngines = (): Promise<typeof import('./other-engines.js')> => import('./other-engines.js');
const MAX_NESTING = 8;

async function decodeOnce(text: string, setup: Setup, hints: Hints): Promise<Report | undefined> {
  return (
    (/\/[\da-f]{32}[/!*]/.test(text)
      ? await (await otherEngines()).decodeSessionUrl(text, setup)
      : undefined) ??
    decodeWorkerUrl(text, setup, hints) ??
    (/[?&]url=/.test(text) ? (await otherEngines()).decodeDeepLink(text, setup, hints.sure) : undefined)
  );
}

/** A destination that is itself a proxied URL was encoded twice, as when a proxied link is typed into the proxy. */
async function lookInside(report: Report, setup: Setup): Promise<Report> {
  let layers = 1;
  for (let inner; report.url && layers < MAX_NESTING; layers++) {
    if (!(inner = await decodeOnce(report.url, setup, { sure: false }))?.url) break;
    report.steps.push({ name: 'inside that', value: inner!.url! });
    report = { ...report, url: inner!.url };
  }
  const message =
    'It is double encoded: the destination is itself a proxied URL. Encode the plain URL, once.';
  return layers > 1
    ? { ...report, problems: [...report.problems, { code: 'double-encoded', message }] }
    : report;
}

async function encode(url: URL, engine: EngineName, setup: Setup, flags: UrlFlags): Promise<Report> {
  if (engine !== 'scramjet' && engine !== 'ultraviolet') {
    if (flags.codec) refuse(`The ${engine} engine has no codec.`, 'Leave out --codec.');
    const { encodeSessionUrl, encodeDeepLink } = await otherEngines();
    return engine === 'session'
      ? encodeSessionUrl(url, setup, flags.session)
      : encodeDeepLink(url, setup, engine);
  }
  const known = setup.schemes.find((scheme) => scheme.engine === engine);
  if (!known)
    refuse(`No prefix of ${engine} was found on that server.`, 'Give --engine, --prefix and --codec.');
  const { codec, codecName } = flags.codec ? namedCodec(flags.codec) : known;
  if (!codec)
    refuse(
      "That server has a codec of its own, and a server's code does not run here.",
      "Run this in its project's folder, or give --codec.",
    );
  return encodeWorkerUrl(url, { ...known, codec, codecName }, setup);
}

async function adjust(setup: Setup, engine: EngineName, flags: UrlFlags): Promise<Setup> {
  const { prefix, dictionary, session } = flags;
  if (dictionary !== undefined || session !== undefined) {
    const { isDictionary, isSessionId } = await import('../../protocol/shuffle.js');
    if (session !== undefined && !isSessionId(session))
      refuse(`"${session}" is not a session's id.`, 'An id is 32 hex digits.');
    if (dictionary !== undefined && !isDictionary(dictionary))
      refuse('That is not a shuffle dictionary.', 'Give the 64 characters that /api/shuffleDict answers.');
    if (dictionary) setup = { ...setup, dictionary: async () => dictionary };
  }
  if (prefix === undefined) return setup;
  if (!/^\/([\w.~-]+\/)*$/.test(prefix))
    refuse(`--prefix cannot be "${prefix}".`, 'Give a path such as /go/.');
  if (engine !== 'scramjet' && engine !== 'ultraviolet') return { ...setup, basePath: prefix };
  const scheme = {
    ...namedCodec('url'),
    ...setup.schemes.find((one) => one.engine === engine),
    engine,
    prefix,
  };
  return { ...setup, schemes: [scheme, ...setup.schemes] };
}

function print(report: Report): void {
  const { direction, engine, codec, steps, problems, notes } = report;
  const title = `${direction === 'encode' ? 'Encoded for' : 'Decoded from'} ${engine ?? 'an unknown engine'}${codec ? `, codec ${codec}` : ''}`;
  const lines = [
    printable(title),
    ...table(steps.map(({ name, value }) => [name, value])).map((line) => `  ${line}`),
    ...(report.roundTrip && problems.length === 0 ? ['✔ The round trip holds.'] : []),
    ...problems.map(({ message }) => `✖ ${printable(message)}`),
    ...notes.map((text) => `! ${text}`),
  ];
  process.stdout.write(`${lines.join('\n')}\n`);
}

/** In a folder with no config it loads nothing more, to start fast. */
async function loadSetup(flags: CommonFlags): Promise<Setup> {
  if (flags.server === undefined && !existsSync('proxyctl.config.json')) return DEFAULT_SETUP;
  const [{ fromProject, setupOf }, { openServer }] = await Promise.all([
    import('./sources.js'),
    import('../open.js'),
  ]);
  return flags.server === undefined ? fromProject(flags) : setupOf(await openServer(flags));
}

export async function run(typed: string, flags: UrlFlags): Promise<boolean> {
  if (flags.encode && flags.decode) refuse('--encode and --decode cannot go together.', 'Leave one out.');
  const chosen = flags.engine === undefined ? undefined : oneOf('--engine', flags.engine, ENGINES);
  const named =
    flags.codec === undefined ? undefined : namedCodec(oneOf('--codec', flags.codec, CODEC_NAMES));
  const loaded = await loadSetup(flags);
  const engine = chosen ?? (flags.session ? 'session' : loaded.engine);
  const setup = await adjust(loaded, engine, flags);

  const text = typed.trim();
  const hints: Hints = {
    engine: chosen === 'scramjet' || chosen === 'ultraviolet' ? chosen : undefined,
    codec: named as { codec: Codec; codecName: string } | undefined,
    sure: Boolean(flags.decode) || text.startsWith('/'),
  };
  const decoded = flags.encode ? undefined : await decodeOnce(text, setup, hints);
  const underPrefix =
    !flags.encode &&
    setup.origin &&
    setup.schemes.some(({ prefix }) => text.startsWith(setup.origin + prefix));
  if (!decoded && (hints.sure || underPrefix)) {
    refuse(
      `No URL was found in "${text}" with ${named ? 'that codec' : 'any known codec'}.`,
      "Check that it is whole. For a codec of a project's own, run this in its folder.",
    );
  }
  const report = await lookInside(
    decoded ?? (await encode(parseUrl(text, 'http', 'https'), engine, setup, flags)),
    setup,
  );
  const ok = report.roundTrip && report.problems.length === 0;
  const doubleEncoded = report.problems.some(({ code }) => code === 'double-encoded');
  if (flags.json) printJson({ ok, ...report, doubleEncoded });
  else print(report);
  return ok;
}
