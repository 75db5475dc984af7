import type { Browser } from 'playwright-core';
import type { EngineName } from '../../protocol/names.js';
import type { Decoded, Leftover, Rewritten, Source, SourceType } from '../../protocol/rewrite-job.js';
import { diffLines } from '../diff.js';
import { refuse } from '../input.js';
import type { Server } from '../server.js';
import type { Input } from './source.js';
import { engineFiles, Workbench } from './workbench.js';

export interface Report extends Rewritten {
  engine: EngineName;
  type: string;
  url: string;
  encoding: string;
  encodingFrom: string;
  bytes: { before: number; after: number };
  tier: string;
  unrewritten: Leftover[];
  diff: string;
}

const LONG_LINE = /[^\n]{400}/;

/** Scramjet's names for them. */
export function tierOf(ms: number): string {
  return ms < 1 ? 'BLAZINGLY FAST' : ms < 500 ? 'decent speed' : 'really slow';
}

async function rewrite(
  engine: EngineName,
  source: Source,
  bench: Workbench,
  server: Server,
): Promise<Rewritten> {
  if (engine === 'session')
    return (await import('./session.js')).rewriteWithSession(source, new URL('.', server.root));
  if (engine === 'sandbox') return bench.call('rewriteWithSandbox', source);
  if (engine === 'isolated')
    refuse(
      'The isolated engine leaves URLs as they are, so there is little to compare.',
      'Use inspect page.',
    );
  const files = bench.allow(engineFiles(server, engine));
  return bench.call(engine === 'scramjet' ? 'rewriteWithScramjet' : 'rewriteWithUltraviolet', source, files);
}

/** A minified text is one line, so it is cut at its statements and tags first. */
function diffOf(before: string, after: string): string {
  const minified = LONG_LINE.test(before);
  const cut = (text: string): string => (minified ? text.replace(/[;{}](?!\n)|>(?=<)/g, '$&\n') : text);
  const names = ['original', 'rewritten'].map((name) => (minified ? `${name} (cut into lines)` : name));
  return diffLines(cut(before), cut(after), names as [string, string]).join('\n');
}

export async function examine(
  browser: Browser,
  server: Server,
  { bytes, contentType, url }: Input,
  { engine, type, charset }: { engine: EngineName; type: SourceType; charset?: string },
): Promise<Report> {
  const bench = await Workbench.open(browser, server);
  const decoded = await bench.call<Decoded | null>(
    'decode',
    bytes.toString('base64'),
    type,
    contentType,
    charset ?? null,
  );
  if (!decoded)
    refuse(
      `"${charset}" is no encoding that browsers know.`,
      'Give a name such as shift_jis or windows-1251.',
    );
  const { text, encoding, from } = decoded;
  const { output, ms: exact, errors } = await rewrite(engine, { type, text, url }, bench, server);
  const ms = Math.round(exact * 100) / 100;
  return {
    ...{ engine, type, url, encoding, encodingFrom: from, ms, tier: tierOf(ms), errors },
    bytes: { before: bytes.length, after: Buffer.byteLength(output) },
    unrewritten: await bench.call<Leftover[]>('findLeftovers', text, output, type, engine),
    diff: diffOf(text, output),
    output,
  };
}
