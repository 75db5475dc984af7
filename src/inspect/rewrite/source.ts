import { basename } from 'node:path';
import zlib from 'node:zlib';
import { ClientError } from '../../client/errors.js';
import { headerValue } from '../../client/headers.js';
import { ROUTES } from '../../client/types.js';
import { UserError } from '../../errors.js';
import type { SourceType } from '../../protocol/rewrite-job.js';
import { makePlan } from '../fetch/plan.js';
import { transfer } from '../fetch/transfer.js';
import { oneOf, readInput, refuse } from '../input.js';
import { defaultRoute, routeThrough } from '../routes.js';
import type { Server } from '../server.js';

const MAX_BYTES = 32 * 1024 * 1024;
const TOO_LARGE = ['It is larger than 32 MiB.', 'Rewrite a part of it.'] as const;

export interface Input {
  bytes: Buffer;
  contentType: string;
  url: string;
}

export function readFile(path: string): Input {
  const bytes = readInput(path);
  if (bytes.length > MAX_BYTES) refuse(...TOO_LARGE);
  return {
    bytes,
    contentType: '',
    url: `https://example.com/${path === '-' ? '' : encodeURIComponent(basename(path))}`,
  };
}

/** Some servers compress without being asked. */
function decompress(bytes: Buffer, encoding = ''): Buffer {
  const expand =
    encoding === 'br'
      ? zlib.brotliDecompressSync
      : /gzip|deflate/.test(encoding)
        ? zlib.unzipSync
        : undefined;
  try {
    return expand?.(bytes, { maxOutputLength: MAX_BYTES }) ?? bytes;
  } catch {
    throw new UserError(
      `The response is damaged ${encoding}, or expands past 32 MiB.`,
      'Look at it with "proxyctl inspect fetch".',
    );
  }
}

export async function download(url: URL, via: string | undefined, server: Server): Promise<Input> {
  const route = await routeThrough(
    via === undefined ? defaultRoute(server) : oneOf('--via', via, ROUTES),
    server,
  );
  const chunks: Buffer[] = [];
  let size = 0;
  const data = (chunk: Buffer): void => {
    if ((size += chunk.length) > MAX_BYTES) throw new UserError(...TOO_LARGE);
    chunks.push(chunk);
  };
  const plan = makePlan({ location: true, fail: true, maxTime: '60' });
  const { error, hops } = await transfer(route, url, plan, { data }).finally(() => route.close());
  if (error)
    throw error.layer === 'input'
      ? new UserError(error.message, error.fix)
      : new ClientError(error as ClientError);
  const { headers, url: final } = hops.at(-1)!;
  const bytes = decompress(Buffer.concat(chunks), headerValue(headers, 'content-encoding'));
  return { bytes, contentType: headerValue(headers, 'content-type') ?? '', url: final };
}

const TYPES: [SourceType, contentType: RegExp, name: RegExp][] = [
  ['html', /^[^;]*html/i, /\.x?html?$/i],
  ['css', /^text\/css/i, /\.css$/i],
  ['js', /^[^;]*(java|ecma)script/i, /\.[cm]?js$/i],
];
const MODULE_SYNTAX =
  /(^|[;}\n])\s*(import\s*(["'{*]|[\w$]+\s*(,|from\b))|export\s*([{*]|(default|const|let|var|function|class|async)\b))|\bimport\.meta\b/;

export function typeOf({ bytes, contentType, url }: Input): SourceType {
  const { pathname } = new URL(url);
  // Enough to see ASCII in any encoding.
  const text = bytes.toString('latin1').replaceAll('\0', '');
  const [type = /^[\s\xbb-\xff]*</.test(text) ? 'html' : undefined] =
    TYPES.find(([, pattern]) => pattern.test(contentType)) ??
    TYPES.find(([, , pattern]) => pattern.test(pathname)) ??
    [];
  if (!type) refuse('It does not look like HTML, CSS or JavaScript.', 'If it is, say which with --type.');
  return type === 'js' && (pathname.endsWith('.mjs') || MODULE_SYNTAX.test(text)) ? 'module' : type;
}
