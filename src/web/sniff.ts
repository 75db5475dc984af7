// What a response is, where its headers do not say or must not be believed.
import { computedMIMEType } from 'whatwg-mimetype';
import { isomorphicDecode } from './bytes.js';
import type { ResponseHeaders } from './headers.js';
import { contentTypeOf, essenceOf, isJavaScript, isNoSniff } from './mime.js';

/** The essence of a document that came with no type, from its first bytes. */
export function sniffType(start: Uint8Array, headers: ResponseHeaders): string {
  return computedMIMEType(start, { noSniff: isNoSniff(headers) }).essence;
}

/**
 * Opaque response blocking: whether another origin's response is a document or data, which a page may not
 * embed without CORS. Scripts and images are often served under those types by mistake, so `start` gives the
 * first bytes where the type is in doubt.
 */
export async function isOpaqueBlocked(
  headers: ResponseHeaders,
  start: () => Promise<Uint8Array>,
): Promise<boolean> {
  const essence = essenceOf(contentTypeOf(headers));
  if (isJavaScript(essence) || /^(text\/css|image\/svg\+xml|application\/dash\+xml)$/.test(essence))
    return false;
  if (/^(application\/(pdf|(x-)?gzip|zip|x-protobuf)|text\/(csv|event-stream))$/.test(essence)) return true;
  if (!/[/+](html|xml|json)$|^text\/plain$/.test(essence)) return false;
  if (isNoSniff(headers)) return true;
  // A range can leave out the bytes that would tell. Media are often served as plain text, and need ranges.
  if (headers['content-range'] && essence !== 'text/plain') return true;
  const text = isomorphicDecode((await start()).subarray(0, 1024)).replace(
    /^(\xef\xbb\xbf)?\s*(<!--[^]*?-->\s*)*/,
    '',
  );
  // A script may begin with an HTML comment or a block, but not with a tag or a quoted key.
  return (
    /^(<(?!!--)|\{\s*"(?:[^"\\]|\\.)*"\s*:|\)\]\}')/.test(text) ||
    (essence.endsWith('json') && text.startsWith('['))
  );
}
