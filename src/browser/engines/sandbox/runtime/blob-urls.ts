// The URLs of the runtime's own blobs.
const create = URL.createObjectURL.bind(URL);
const revoke = URL.revokeObjectURL.bind(URL);
const live = new Set<string>();

export function objectUrl(blob: Blob): string {
  const url = create(blob);
  live.add(url);
  return url;
}

export function revokeUrl(url: string): void {
  live.delete(url);
  revoke(url);
}

/** Chromium keeps parsed sheets and scripts in its memory cache after their page has gone, unless they are revoked. */
export function revokeAll(): void {
  for (const url of live) revokeUrl(url);
}
