const SHOWN =
  /^(text\/(?!csv|calendar|vcard)|image\/|video\/|audio\/|multipart\/x-mixed|application\/(.*\+)?(json|xml|pdf|(x-)?javascript)\b)/i;

/** Whether a browser saves this answer to a navigation, and stays on its page. */
export function isDownload(
  status: number,
  type: string | undefined,
  disposition: string | undefined,
): boolean {
  if (status < 200 || status >= 300) return false;
  return /^\s*attachment/i.test(disposition ?? '') || Boolean(type && !SHOWN.test(type));
}

export function filenameOf(url: URL, disposition: string = ''): string {
  const encoded = /filename\*\s*=\s*utf-8'[^']*'([^;\s]+)/i.exec(disposition)?.[1];
  const [, quoted, bare] = /filename\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;\s]+))/i.exec(disposition) ?? [];
  let name = encoded ?? quoted?.replace(/\\(.)/g, '$1') ?? bare ?? url.pathname.split('/').pop()!;
  try {
    name = decodeURIComponent(name);
  } catch {
    // A lone % is part of the name.
  }
  return name.replace(/[/\\\p{Cc}]/gu, '_') || 'download';
}
