/** A content type without its parameters. */
export function essenceOf(type: string | null | undefined): string {
  return (type ?? '').split(';')[0]!.trim().toLowerCase();
}

export function charsetOf(type: string): string | undefined {
  return /charset\s*=\s*["']?([^\s;"']+)/i.exec(type)?.[1];
}

export function isJavaScript(essence: string): boolean {
  return /^(?:text|application)\/(?:x-)?(?:java|ecma|j|live)script(?:1\.[0-5])?$/.test(essence);
}

/** How a frame shows a document of this type. What it cannot show is a download. */
export function viewerFor(essence: string): 'html' | 'text' | 'img' | 'video' | undefined {
  if (essence === 'text/html' || essence === 'application/xhtml+xml') return 'html';
  if (essence.startsWith('image/')) return 'img';
  if (/^(?:audio|video)\//.test(essence)) return 'video';
  const isText = /^text\/(?!csv|calendar|vcard)|[/+](?:json|xml)$/.test(essence) || isJavaScript(essence);
  return isText ? 'text' : undefined;
}
