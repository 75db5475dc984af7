// The operator's view of a store. Servers read the store for every request, so they need not be told of a change.
import type { Config } from '../../config/schema.js';
import { codeOf, messageOf, UserError } from '../../errors.js';
import { isSessionId, parseSessionUrl } from '../../protocol/shuffle.js';
import { isExpired, nameOf } from './sessions.js';
import { decode } from './store/format.js';
import { openStore, storeLocation } from './store/index.js';
import type { Store } from './store/types.js';

/** Shorter, and a slip of the hand would end someone else's session. */
const MIN_PREFIX = 6;

/** Nothing in it opens the session, or says which sites it was used for. Times are ISO 8601. */
export interface SessionSummary {
  /** A hash of the id. */
  name: string;
  /** `newer` is a later release's format. The fields below are null unless it is `ok`. */
  state: 'ok' | 'damaged' | 'newer';
  createdAt: string | null;
  usedAt: string | null;
  address: string | null;
  cookies: number | null;
}

async function withStore<T>(config: Config, work: (store: Store, names: string[]) => Promise<T>): Promise<T> {
  const store: Store = await openStore(config);
  try {
    const names = new Set<string>();
    for await (const name of store.names()) names.add(name);
    return await work(store, [...names]);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `The session store at ${storeLocation(config)} cannot be used: ${messageOf(error) || codeOf(error)}.`,
      'Run this as the user of the server, with its PROXYCTL_SESSION_STORE if it has one.',
    );
  } finally {
    store.close?.();
  }
}

/** The one used last comes first. */
export function listSessions(config: Config): Promise<SessionSummary[]> {
  const time = (ms: number | null): string | null => (ms === null ? null : new Date(ms).toJSON());
  return withStore(config, async (store, names) => {
    const list: SessionSummary[] = [];
    for (const name of names) {
      const stored = await store.read(name, 'session');
      const session = stored && decode('session', stored.text);
      if (typeof session === 'string') {
        list.push({ name, state: session, createdAt: null, usedAt: null, address: null, cookies: null });
      } else if (session && !isExpired(session, config.sessions)) {
        const { address, cookies } = session;
        const [createdAt, usedAt] = [time(session.createdAt), time(session.usedAt)];
        list.push({ name, state: 'ok', createdAt, usedAt, address, cookies: cookies.length });
      }
    }
    const latest = ({ usedAt, createdAt }: SessionSummary): string => usedAt ?? createdAt ?? '';
    return list.sort((a, b) => latest(b).localeCompare(latest(a)));
  });
}

function findOne(names: string[], given: string, config: Config): string {
  const text = parseSessionUrl(given)?.id ?? given.toLowerCase();
  const seeList = '"proxyctl sessions list" gives the names.';
  if (text.length < MIN_PREFIX || !/^[\da-f]+$/.test(text)) {
    const fix = `Give "all", an id, a proxied link, or ${MIN_PREFIX} or more digits of a name. ${seeList}`;
    throw new UserError(`"${given}" does not name a session.`, fix, 2);
  }
  const hashed = isSessionId(text) && nameOf(text);
  const [found, ...others] = names.filter((name) => name === hashed || name.startsWith(text));
  if (!found) throw new UserError(`There is no such session in ${storeLocation(config)}.`, seeList);
  if (others.length > 0)
    throw new UserError(
      `${others.length + 1} names start with ${text}.`,
      'Give more digits; --json has all.',
      2,
    );
  return found;
}

/** Deletes one session, or with `all` every one, and gives the names. */
export function endSessions(config: Config, which: string): Promise<string[]> {
  return withStore(config, async (store, names) => {
    const ended: string[] = [];
    for (const name of which === 'all' ? names : [findOne(names, which, config)])
      if (await store.remove(name)) ended.push(name);
    return ended;
  });
}
