// Both engines read every page, script and style sheet as UTF-8, so they are given nothing else. A page then goes
// to the browser in its own encoding again, which its forms need.
import { isomorphicEncode } from '../../../../web/bytes.js';
import { decode, htmlEncoding, scriptEncoding, styleEncoding } from '../../../../web/charset.js';
import { encode, outputEncoding } from '../../../../web/encode.js';
import { contentTypeOf, essenceOf } from '../../../../web/mime.js';
import { parseUrl } from '../../../../web/url.js';
import type { RawResponse } from '../../../transports/types.js';
import type { Sender } from '../wire.js';
import type { Initiator } from './senders.js';

const SCRIPT_WITH_CHARSET =
  /<script\s(?=[^>]*\bcharset\s*=\s*["']?([\w.:-]+))[^>]*\bsrc\s*=\s*["']?([^\s"'>]+)/gi;

const bytesOf = async ({ body }: RawResponse): Promise<Uint8Array> =>
  new Uint8Array(await new Response(body).arrayBuffer());

function withText(response: RawResponse, text: string, essence: string): RawResponse {
  const { 'content-length': _, ...headers } = response.headers;
  const type = `${essence}; charset=utf-8`;
  return { ...response, headers: { ...headers, 'content-type': type }, body: new Response(text).body };
}

/** Leaves any other kind of response as it is. */
export async function decodeResource(
  { destination, mode }: Request,
  url: URL,
  response: RawResponse,
  { encoding, charsets }: Initiator,
): Promise<RawResponse> {
  const isStyle = destination === 'style';
  if (!response.body || !(isStyle || /^script$|worker$/.test(destination))) return response;
  const [bytes, type] = [await bytesOf(response), contentTypeOf(response.headers)];
  const isClassic = destination === 'script' && mode === 'no-cors';
  const found = isStyle
    ? styleEncoding(bytes, type, encoding)
    : scriptEncoding(bytes, type, isClassic ? (charsets?.[url.href] ?? encoding) : undefined);
  return withText(
    response,
    decode(bytes, found),
    essenceOf(type) || (isStyle ? 'text/css' : 'text/javascript'),
  );
}

/** Notes the page's encodings in `page`. */
export async function decodePage(response: RawResponse, page: Sender): Promise<RawResponse> {
  const bytes = await bytesOf(response);
  page.encoding = htmlEncoding(bytes, contentTypeOf(response.headers));
  const html = decode(bytes, page.encoding);
  for (const [, charset = '', src = ''] of html.matchAll(SCRIPT_WITH_CHARSET))
    (page.charsets ??= {})[parseUrl(src, page.url)?.href ?? ''] = charset;
  // Scramjet would put its own before the doctype, and so the page into quirks mode.
  const whole = /<head[\s>]/i.test(html)
    ? html
    : html.replace(/^(\s*(<!--.*?-->\s*)*<!doctype[^>]*>)?/is, '$&<head></head>');
  return withText(response, whole, 'text/html');
}

export function encodePage(html: string, response: Response, pageEncoding = 'utf-8'): Response {
  const encoding = outputEncoding(pageEncoding);
  const encoded = new Response(
    encoding === 'utf-8' ? html : isomorphicEncode(encode(html, encoding)),
    response,
  );
  encoded.headers.set('content-type', `text/html; charset=${encoding}`);
  return encoded;
}
