// What the stores hold, as JSON. Times are milliseconds since 1970.
import * as v from 'valibot';
import { isDictionary } from '../../../protocol/shuffle.js';
import type { Part } from './types.js';

export const VERSION = 1;

const cookie = v.object({
  name: v.string(),
  value: v.string(),
  domain: v.string(),
  path: v.string(),
  hostOnly: v.boolean(),
  secure: v.boolean(),
  httpOnly: v.boolean(),
  expires: v.nullable(v.number()),
});

const SCHEMAS = {
  session: v.object({
    version: v.literal(VERSION),
    createdAt: v.number(),
    /** Null until the session is opened, by browsing with it or editing it. */
    usedAt: v.nullable(v.number()),
    /** Of the client that made it. */
    address: v.string(),
    dictionary: v.nullable(v.pipe(v.string(), v.check(isDictionary))),
    httpProxy: v.nullable(v.string()),
    /** Oldest first. */
    cookies: v.array(cookie),
    /** Scripts' latest changes to cookies: `at` is the browser's time, and `seen` is ours. */
    changes: v.optional(v.array(v.object({ key: v.string(), at: v.number(), seen: v.number() }))),
  }),
  // Lists, because a site may name a key `__proto__`.
  storage: v.object({
    version: v.literal(VERSION),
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
export type StoredCookie = v.InferOutput<typeof cookie>;
export type OriginStorage = State['storage']['origins'][number];

/** `newer` is a later release's format, which is not damage. */
export function decode<P extends Part>(part: P, text: string | undefined): State[P] | 'damaged' | 'newer' {
  if (text === undefined && part === 'storage') return { version: VERSION, origins: [] } as never;
  try {
    const json = JSON.parse(text ?? '');
    return json.version > VERSION ? 'newer' : (v.parse(SCHEMAS[part], json) as State[P]);
  } catch {
    return 'damaged';
  }
}
