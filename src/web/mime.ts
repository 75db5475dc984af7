// The few questions about a MIME type that every page asks. Sniffing is in sniff.ts.
import { all, items, type ResponseHeaders } from './headers.js';

/** A content type without its parameters. */
export function essenceOf(type: string | null | undefined): string {
  return (type ?? '').split(/[;,]/, 1)[0]!.trim().toLowerCase();
}

export function charsetOf(type: string): string | undefined {
  return /charset\s*=\s*["']?([^\s;,"']+)/i.exec(type)?.[1];
}

/** Fetch's "extract a MIME type": of several the last counts, with the charset of an earlier one like it. */
export function contentTypeOf(headers: ResponseHeaders): string {
  const types = all(headers['content-type'])
    .flatMap((line) => line.match(/(?:"[^"]*"|[^,])+/g) ?? [])
    .map((type) => type.trim())
    .filter((type) => /^[^/\s]+\/[^/\s]+$/.test(essenceOf(type)) && essenceOf(type) !== '*/*');
  const last = types.at(-1) ?? '';
  return types.findLast((type) => essenceOf(type) === essenceOf(last) && charsetOf(type)) ?? last;
}

export function isJavaScript(essence: string): boolean {
  return /^(?:text|application)\/(?:x-)?(?:java|ecma|j|live)script(?:1\.[0-5])?$/.test(essence);
}

export function isNoSniff(headers: ResponseHeaders): boolean {
  return items(headers['x-content-type-options'])[0]?.toLowerCase() === 'nosniff';
}

/** Fetch's "blocked due to its MIME type" and "due to nosniff". A rewriter's output would hide the type. */
export function isMistyped(headers: ResponseHeaders, destination: string): boolean {
  const type = essenceOf(contentTypeOf(headers));
  if (destination === 'style') return isNoSniff(headers) && type !== 'text/css';
  if (!/^script$|worker$/.test(destination)) return false;
  return isNoSniff(headers) ? !isJavaScript(type) : /^(?:audio|image|video)\/|^text\/csv$/.test(type);
}

export function isHtml(essence: string): boolean {
  return essence === 'text/html' || essence === 'application/xhtml+xml';
}

/** How a browser shows a document of this type. What it cannot show is a download. */
export function viewerFor(essence: string): 'html' | 'text' | 'img' | 'video' | 'pdf' | undefined {
  if (isHtml(essence)) return 'html';
  if (essence === 'application/pdf') return 'pdf';
  if (essence.startsWith('image/') || essence === 'multipart/x-mixed-replace') return 'img';
  if (/^(?:audio|video)\//.test(essence)) return 'video';
  const isText = /^text\/(?!(x-)?(csv|v?calendar|vcard|rtf|tab-separated))|[/+](?:json|xml)$/.test(essence);
  return isText || isJavaScript(essence) ? 'text' : undefined;
}
