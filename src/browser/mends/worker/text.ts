// Both engines read every page, script and stylesheet as UTF-8, so they are given nothing else.
import { declaredEncoding, guessEncoding } from '../../engines/sandbox/rewrite/encoding.js';
import { first, latin1 } from '../../transports/headers.js';
import type { RawResponse } from '../../transports/types.js';

const DECLARATIONS = {
  page: /<meta\s[^>]*?charset\s*=\s*["']?([\w.:-]+)/i,
  style: /^@charset "([^"]+)"/,
  script: undefined,
};

function encodingOf(bytes: Uint8Array, type: string, declaration: RegExp | undefined): string {
  const label = declaration?.exec(latin1(bytes.subarray(0, 4096)))?.[1];
  // A declaration that could be read as ASCII is not in UTF-16.
  const inText = declaredEncoding(bytes, `charset=${label}`)?.replace(/^utf-16.*/, 'utf-8');
  return declaredEncoding(bytes, type) ?? inText ?? guessEncoding(bytes);
}

function preparePage(html: string, encoding: string): string {
  // A site expects its forms back in its own encoding.
  if (!encoding.startsWith('utf-')) {
    html = html.replace(/<form(?=[\s>])(?![^>]*accept-charset)/gi, `$& accept-charset=${encoding}`);
  }
  // Scramjet would put its own before the doctype, and so the page into quirks mode.
  return /<head[\s>]/i.test(html)
    ? html
    : html.replace(/^(\s*(<!--.*?-->\s*)*<!doctype[^>]*>)?/is, '$&<head></head>');
}

function kindOf({ mode, destination }: Request, type: string): keyof typeof DECLARATIONS | undefined {
  if (mode === 'navigate')
    return /^\s*(text\/html|application\/xhtml\+xml|$)/i.test(type) ? 'page' : undefined;
  return destination === 'style' ? 'style' : /^script$|worker$/.test(destination) ? 'script' : undefined;
}

export async function asUtf8(request: Request, response: RawResponse): Promise<RawResponse> {
  const type = first(response.headers['content-type']) ?? '';
  const kind = kindOf(request, type);
  if (!kind || !response.body) return response;
  const { 'content-length': _, ...headers } = response.headers;
  const answer = (body: BodyInit, type: string): RawResponse => ({
    ...response,
    headers: { ...headers, 'content-type': type },
    body: new Response(body).body,
  });
  // As a page it would be rewritten, and saved with the proxy's scripts in it.
  if (kind === 'page' && /^\s*attachment/i.test(first(headers['content-disposition']) ?? '')) {
    return answer(response.body, 'application/octet-stream');
  }

  const bytes = new Uint8Array(await new Response(response.body).arrayBuffer());
  const encoding = encodingOf(bytes, type, DECLARATIONS[kind]);
  const text = new TextDecoder(encoding).decode(bytes);
  if (kind !== 'page') {
    return answer(
      text,
      `${type.split(';')[0] || (kind === 'style' ? 'text/css' : 'text/javascript')}; charset=utf-8`,
    );
  }
  // With no type, a browser shows what starts like markup as a page.
  if (!type && !/^\s*</.test(text)) return answer(bytes, '');
  return answer(preparePage(text, encoding), 'text/html; charset=utf-8');
}
