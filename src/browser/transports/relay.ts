// Plain HTTP to the server that holds a relay.
const ASK_TIMEOUT_MS = 10_000;

/** Read at each use, since a token is renewed while a transport runs. */
export interface Credentials {
  token?: string;
}

export const httpUrl = (relay: string): string => relay.replace(/^ws/, 'http');

/** A WebSocket cannot send a header, so its token rides in the query. */
export function socketUrl(relay: string, { token }: Credentials): string {
  const url = new URL(relay.replace(/^http/, 'ws'));
  if (token) url.searchParams.set('token', token);
  return url.href;
}

export function authorization({ token }: Credentials): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** GETs a path beside the relay. Gives undefined if nothing answers. */
export function askRelay(relay: string, credentials: Credentials, path = ''): Promise<Response | undefined> {
  return fetch(new URL(path, httpUrl(relay)), {
    cache: 'no-store',
    headers: authorization(credentials),
    signal: AbortSignal.timeout(ASK_TIMEOUT_MS),
  }).catch(() => undefined);
}

/** What a relay is to dial for a URL. */
export function endpoint(url: URL): [host: string, port: number] {
  return [
    url.hostname.replace(/^\[|\]$/g, ''),
    Number(url.port) || (/^(https|wss):$/.test(url.protocol) ? 443 : 80),
  ];
}
