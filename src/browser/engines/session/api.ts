// Finds or makes the frame's session, through Rammerhead's API.
import { ProxyError } from '../../errors.js';
import type { EngineHost } from '../types.js';
import { forgetStorage } from './clear-data.js';
import { storagePrefix } from './frame-hooks.js';
import { checkOrigin } from './reverse-proxy.js';

export interface OpenSession {
  id: string;
  dictionary: string | null;
}

/** Null for a 400, which is how these routes say that there is no such session. */
async function call(
  host: EngineHost,
  path: string,
  query: Record<string, string> = {},
): Promise<string | null> {
  const { token } = host.networkSettings();
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(new URL(`${path}?${new URLSearchParams(query)}`, host.site.root), {
    headers,
  }).catch(() => {
    const fix = 'Check your connection, and reload.';
    throw new ProxyError({
      layer: 'server',
      code: 'server-unreachable',
      message: "The proxy's server does not answer.",
      fix,
    });
  });
  checkOrigin(response);
  const text = await response.text();
  if (response.ok || response.status === 400) return response.ok ? text : null;
  if (text === 'bad password') {
    throw new ProxyError({
      layer: 'login',
      code: 'login-required',
      message: 'This server needs its password.',
      fix: 'Log in, and reload.',
    });
  }
  const message = response.headers.get('content-type')?.startsWith('text/plain')
    ? text
    : `The server answered ${response.status}.`;
  throw new ProxyError({
    layer: 'server',
    code: 'session-refused',
    message,
    fix: 'Reload later, or use another engine.',
  });
}

export async function openSession(host: EngineHost): Promise<OpenSession> {
  const given = host.session;
  if (given) {
    const dictionary = await call(host, 'api/shuffleDict', { id: given });
    if (dictionary !== null) return { id: given, dictionary: JSON.parse(dictionary) };
    // One that is not open yet does not tell its dictionary. A plain URL works, and its page then shuffles it.
    if ((await call(host, 'sessionexists', { id: given })) === 'exists')
      return { id: given, dictionary: null };
    void forgetStorage(storagePrefix(given));
  }
  const id = (await call(host, 'newsession'))!;
  if (host.session === given) host.session = id;
  await call(host, 'editsession', { id, enableShuffling: '1' });
  return { id, dictionary: JSON.parse((await call(host, 'api/shuffleDict', { id })) ?? 'null') };
}
