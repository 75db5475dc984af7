import type { Decoded, SourceType } from '../../protocol/rewrite-job.js';
import { declaredEncoding, guessEncoding, metaEncoding } from '../../web/charset.js';

function ownDeclaration(bytes: Uint8Array, type: SourceType): string | undefined {
  if (type === 'html') return metaEncoding(bytes);
  const start = new TextDecoder('latin1').decode(bytes.subarray(0, 64));
  const label = type === 'css' ? /^@charset "([\w:.-]+)";/.exec(start)?.[1] : undefined;
  // A declaration that could be read as ASCII is not in UTF-16.
  return declaredEncoding(new Uint8Array(), `text/css; charset=${label}`)?.replace(/^utf-16.*/, 'utf-8');
}

/** Source text starts with ASCII, so a zero byte beside it tells UTF-16 that has no mark. */
function unmarkedUtf16([first, second]: Uint8Array): string | undefined {
  return first && second === 0 ? 'utf-16le' : first === 0 && second ? 'utf-16be' : undefined;
}

/** In a browser's order of precedence. Null if `forced` is no encoding. */
export function decode(
  base64: string,
  type: SourceType,
  contentType: string,
  forced: string | null,
): Decoded | null {
  const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
  const chosen = declaredEncoding(new Uint8Array(), `text/plain; charset=${forced}`);
  if (forced !== null && !chosen) return null;
  const candidates = {
    '--charset': chosen,
    'its byte order mark': declaredEncoding(bytes, ''),
    'its Content-Type': declaredEncoding(bytes, contentType),
    'its own declaration': ownDeclaration(bytes, type),
    'a guess': unmarkedUtf16(bytes) ?? guessEncoding(bytes),
  };
  const [from, encoding] = Object.entries(candidates).find(([, name]) => name)!;
  return { text: new TextDecoder(encoding).decode(bytes), encoding: encoding!, from };
}
