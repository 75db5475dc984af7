// Version 1 had a jar for each engine. Each is read once into the shared store, and then emptied.
import type { Cookie } from '../../web/cookies.js';
import { registrableDomain } from '../../web/site.js';
import { inStore, openDatabase } from './database.js';
import { SANDBOX_COOKIES_KEY } from './saved-cookies.js';

export interface OldJar {
  cookies: Cookie[];
  remove(): unknown;
}

type WorkerCookie = Omit<Cookie, 'site' | 'sameSite' | 'partition' | 'updated'>;

/** As tough-cookie writes it. */
interface SandboxCookie extends Partial<
  Pick<Cookie, 'value' | 'hostOnly' | 'secure' | 'httpOnly' | 'sameSite'>
> {
  key?: string;
  domain: string;
  path: string;
  expires?: string;
  creation?: string;
  lastAccessed?: string;
}

async function workerJar(engine: string): Promise<OldJar[]> {
  const name = `proxyctl-cookies-${engine}`;
  if (!(await indexedDB.databases()).some((each) => each.name === name)) return [];
  const stored = await inStore<WorkerCookie[]>(openDatabase(name, ['cookies']), 'cookies', (store) =>
    store.getAll(),
  );
  const cookies = stored.map(
    // That jar kept no SameSite, so these get the browsers' default.
    (cookie): Cookie => ({
      ...cookie,
      site: registrableDomain(cookie.domain),
      sameSite: 'default',
      partition: '',
      updated: cookie.created,
    }),
  );
  return [{ cookies, remove: () => indexedDB.deleteDatabase(name) }];
}

function fromSandbox(old: SandboxCookie): Cookie {
  const time = (text = ''): number | undefined => Date.parse(text) || undefined;
  const domain = old.domain.includes(':') && !old.domain.startsWith('[') ? `[${old.domain}]` : old.domain;
  return {
    name: old.key ?? '',
    value: old.value ?? '',
    site: registrableDomain(domain),
    domain,
    hostOnly: old.hostOnly ?? true,
    path: old.path,
    secure: old.secure ?? false,
    httpOnly: old.httpOnly ?? false,
    sameSite: old.sameSite ?? 'default',
    partition: '',
    expires: time(old.expires) ?? null,
    created: time(old.creation) ?? Date.now(),
    updated: time(old.lastAccessed) ?? Date.now(),
  };
}

async function sandboxJar(where: 'localStorage' | 'sessionStorage'): Promise<OldJar[]> {
  const storage = globalThis[where];
  const { version, cookies } = JSON.parse(storage.getItem(SANDBOX_COOKIES_KEY) ?? '{}') as {
    version?: number;
    cookies: SandboxCookie[];
  };
  if (version !== 1) return [];
  const whole = cookies.filter(
    (cookie) => typeof cookie?.domain === 'string' && typeof cookie.path === 'string',
  );
  return [{ cookies: whole.map(fromSandbox), remove: () => storage.removeItem(SANDBOX_COOKIES_KEY) }];
}

/** Those that can be read from here. A service worker cannot read the sandbox's, so a page does that first. */
export async function oldJars(): Promise<OldJar[]> {
  const found = await Promise.allSettled([
    workerJar('ultraviolet'),
    workerJar('scramjet'),
    sandboxJar('localStorage'),
    sandboxJar('sessionStorage'),
  ]);
  return found.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
}
