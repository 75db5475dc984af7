// Runs in the pool's threads. All that costs more than a copy is done here: decompressing, decoding, parsing.
import { gzipSync } from 'node:zlib';
import { codeOf, messageOf } from '../../../errors.js';
import { escapeHtml } from '../../../protocol/html.js';
import { declaredEncoding, decode, scriptEncoding, styleEncoding } from '../../../web/charset.js';
import { essenceOf, isHtml } from '../../../web/mime.js';
import { decompress } from './decompress.js';
import { outputMeter, TooLarge, type Job, type Limits, type Result } from './job.js';
import { Links, parseScript } from './links.js';
import { rewritePage } from './page.js';

function rewrite(job: Job, bytes: Uint8Array, maxBytes: number): Result {
  const { context, contentType } = job;
  const url = new URL(job.url);
  if (job.kind === 'page') {
    // A 401 may be of any type, and has to be a page for the client to ask for the login.
    if (!contentType || isHtml(essenceOf(contentType)))
      return rewritePage(bytes, contentType, url, job.context, maxBytes);
    const text = escapeHtml(decode(bytes, declaredEncoding(bytes, contentType) ?? 'utf-8'));
    return rewritePage(
      Buffer.from(`<pre>${text}</pre>`),
      'text/html; charset=utf-8',
      url,
      job.context,
      maxBytes,
    );
  }
  if (job.kind === 'style') {
    const encoding = styleEncoding(bytes, contentType, context.charset);
    const links = new Links(
      { ...context, charset: encoding === 'utf-8' ? undefined : encoding },
      url,
      outputMeter(maxBytes),
    );
    return { body: Buffer.from(links.inStyle(decode(bytes, encoding))), charset: 'utf-8' };
  }
  let { script } = job;
  try {
    script ??= parseScript(decode(bytes, scriptEncoding(bytes, contentType, context.charset)));
  } catch (error) {
    return { unreadable: messageOf(error) };
  }
  const body = Buffer.from(new Links(context, url, outputMeter(maxBytes)).inScript(script, job.prelude));
  return { body, charset: 'utf-8', script: job.script ? undefined : script };
}

export default function ({ job, limits }: { job: Job; limits: Limits }): Result | 'size' {
  try {
    const result = rewrite(
      job,
      decompress(job.bytes, job.compression, limits.inputBytes),
      limits.outputBytes,
    );
    if (!('body' in result)) return result;
    if (result.body.length > limits.outputBytes) return 'size';
    return job.gzip ? { ...result, body: gzipSync(result.body, { level: 4 }) } : result;
  } catch (error) {
    if (error instanceof TooLarge || codeOf(error) === 'ERR_BUFFER_TOO_LARGE') return 'size';
    throw error;
  }
}
