// What the stores hold, as JSON. Times are milliseconds since 1970.
import * as v from 'valibot';
import { GROUPS } from '../../../protocol/session-cookies.js';
import { isDictionary } from '../../../protocol/shuffle.js';
import { registrableDomain } from '../../../web/site.js';
import type { Part } from './types.js';

export const VERSIONS = { session: 2, storage: 1 } as const;

const cookieV1 = v.object({
  name: v.string(),
  value: v.string(),
  domain: v.string(),
  path: v.string(),
  hostOnly: v.boolean(),
  secure: v.boolean(),
  httpOnly: v.boolean(),
  expires: v.nullable(v.number()),
});

const sessionV1 = v.object({
  version: v.literal(1),
  createdAt: v.number(),
  /** Null until the session is opened, by browsing with it or editing it. */
  usedAt: v.nullable(v.number()),
  /** Of the client that made it. */
  address: v.string(),
  dictionary: v.nullable(v.pipe(v.string(), v.check(isDictionary))),
  httpProxy: v.nullable(v.string()),
  cookies: v.array(cookieV1),
});

const cookie = v.object({
  ...cookieV1.entries,
  site: v.string(),
  sameSite: v.picklist(['strict', 'lax', 'none', 'default']),
  partition: v.string(),
  created: v.number(),
  updated: v.number(),
});

const login = v.object({
  origin: v.string(),
  username: v.string(),
  password: v.string(),
  challenge: v.optional(
    v.object({
      scheme: v.picklist(['basic', 'digest']),
      realm: v.string(),
      parameters: v.record(v.string(), v.optional(v.string())),
    }),
  ),
  paths: v.array(v.string()),
  uses: v.number(),
});

const SCHEMAS = {
  session: v.object({
    ...sessionV1.entries,
    version: v.literal(VERSIONS.session),
    cookies: v.array(cookie),
    /** Counts the changes to cookies, for each group of sites. */
    revisions: v.pipe(v.array(v.number()), v.length(GROUPS)),
    /** The last write to `document.cookie` that was applied, for each document that has lately made one. */
    writers: v.array(v.object({ writer: v.string(), serial: v.number() })),
    logins: v.array(login),
    /** Of the server's password when it was last used; empty if there was none. Version 1 had no mark. */
    passwordMark: v.optional(v.string()),
  }),
  // Lists, because a site may name a key `__proto__`.
  storage: v.object({
    version: v.literal(VERSIONS.storage),
    origins: v.array(
      v.object({
        origin: v.string(),
        timestamp: v.number(),
        items: v.array(v.tuple([v.string(), v.string()])),
      }),
    ),
  }),
};

export type State = { [P in Part]: v.InferOutput<(typeof SCHEMAS)[P]> };
export type Session = State['session'];
export type OriginStorage = State['storage']['origins'][number];

export function newSession(address: string, dictionary: string | null): Session {
  return {
    version: VERSIONS.session,
    createdAt: Date.now(),
    usedAt: null,
    address,
    dictionary,
    httpProxy: null,
    cookies: [],
    revisions: Array(GROUPS).fill(0),
    writers: [],
    logins: [],
  };
}

/** Version 1 kept its cookies oldest first, and not their SameSite, so they get the browsers' default. */
function migrate(old: v.InferOutput<typeof sessionV1>): Session {
  const cookies = old.cookies.map((one, index) => ({
    ...one,
    site: registrableDomain(one.domain),
    sameSite: 'default' as const,
    partition: '',
    created: index,
    updated: index,
  }));
  return { ...newSession(old.address, old.dictionary), ...old, version: VERSIONS.session, cookies };
}

/** `newer` is a later release's format, which is not damage. An older one is stored anew with its next change. */
export function decode<P extends Part>(part: P, text: string | undefined): State[P] | 'damaged' | 'newer' {
  if (text === undefined && part === 'storage') return { version: VERSIONS.storage, origins: [] } as never;
  try {
    const json = JSON.parse(text ?? '');
    if (json.version > VERSIONS[part]) return 'newer';
    const isOld = part === 'session' && json.version === 1;
    return (isOld ? migrate(v.parse(sessionV1, json)) : v.parse(SCHEMAS[part], json)) as State[P];
  } catch {
    return 'damaged';
  }
}
