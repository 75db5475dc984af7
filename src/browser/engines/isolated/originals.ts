// A page reads back the inline script that it wrote. The rewritten one carries the original in a last comment.
const MARK = '\n//__pc:';

export function withOriginal(rewritten: string, original: string): string {
  return rewritten === original ? original : rewritten + MARK + encodeURIComponent(original.toWellFormed());
}

export function withoutRewriting(text: string): string {
  const at = text.lastIndexOf(MARK);
  return at < 0 ? text : decodeURIComponent(text.slice(at + MARK.length));
}
