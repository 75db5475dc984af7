// Both engines read every page, script and stylesheet as UTF-8, so they are given nothing else.
import { first } from '../../transports/headers.js';
import type { RawResponse } from '../../transports/types.js';

const CHARSET = /charset\s*=\s*["']?([\w.:-]+)/i;
const DECLARATIONS = {
  page: /<meta\s[^>]*?charset\s*=\s*["']?([\w.:-]+)/i,
  style: /^@charset "([^"]+)"/,
  script: undefined,
};

function known(label: string | undefined): string | undefined {
  try {
    return label && new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function decode(
  bytes: Uint8Array,
  type: string,
  declaration: RegExp | undefined,
): [text: string, encoding: string] {
  const start = new TextDecoder('latin1').decode(bytes.subarray(0, 4096));
  const byMark = Object.entries({ 'ï»¿': 'utf-8', ÿþ: 'utf-16le', þÿ: 'utf-16be' }).find(([mark]) =>
    start.startsWith(mark),
  );
  // A declaration that could be read as ASCII is not in UTF-16.
  const declared = known(declaration?.exec(start)?.[1])?.replace(/^utf-16.*/, 'utf-8');
  const encoding = byMark?.[1] ?? known(CHARSET.exec(type)?.[1]) ?? declared;
  try {
    return [new TextDecoder(encoding, { fatal: !encoding }).decode(bytes), encoding ?? 'utf-8'];
  } catch {
    return [new TextDecoder('windows-1252').decode(bytes), 'windows-1252'];
  }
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
  const [text, encoding] = decode(bytes, type, DECLARATIONS[kind]);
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
