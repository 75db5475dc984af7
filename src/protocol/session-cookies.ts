// Sites' cookies live on the server, but `document.cookie` is synchronous. Two cookies of ours bridge that: one takes
// scripts' writes along with the next request, and one tells pages of changes. Their names and sizes are fixed, so
// nothing that a site does can crowd the login cookie out of the browser, or overflow a reverse proxy's buffer.
import { isOrigins, unpack } from './session-link.js';

export const WRITES_COOKIE = 'proxyctl-cookie-writes';
export const NEWS_COOKIE = 'proxyctl-cookie-news';
export const MAX_WRITES_CHARS = 2400;
export const MAX_NEWS_CHARS = 1400;

/** Sites are hashed into this many groups, each with a revision, so that few changes concern any one page. */
export const GROUPS = 16;

export function groupOf(site: string): number {
  return [...site].reduce((hash, char) => (hash * 31 + char.charCodeAt(0)) % 65_521, 0) % GROUPS;
}

/** Enough of an id to tell apart the sessions of one browser. */
export const tagOf = (id: string): string => id.slice(0, 6);

/** One assignment to `document.cookie`. */
export interface Write {
  tag: string;
  /** Each document numbers its writes, so that the server applies each once however often it arrives. */
  writer: string;
  serial: number;
  url: string;
  ancestors: string[];
  line: string;
}

/** The last serial that the server has applied, by writer. */
export type Applied = Record<string, number>;

interface Update<Cookie> {
  /** The server's clock, which the cookies' times go by. */
  now: number;
  cookies: Cookie[];
  applied: Applied;
}

/** All that one document may see. */
export interface Snapshot<Cookie, Context> extends Update<Cookie> {
  revision: number;
  context: Context;
}

export interface News<Cookie> {
  tag: string;
  /** The groups' revisions. */
  after: number[];
  /** Left out if it is too large. A page whose revision is not in `before` has to ask for a snapshot too. */
  change?: Update<Cookie> & { before: number[] };
}

/** What one of the two holds, from a Cookie header or `document.cookie`. */
export function carried(cookies: string, name: string): string {
  const at = cookies.indexOf(`${name}=`);
  return at < 0 ? '' : cookies.slice(at + name.length + 1).split(';', 1)[0]!;
}

/** The well-formed writes in a list, or in its packed form. */
export function writesIn(list: unknown): Write[] {
  const writes = typeof list === 'string' ? list && unpack(list) : list;
  const isWrite = ({ tag, writer, serial, url, ancestors, line }: Write): boolean =>
    [tag, writer, url, line].every((text) => typeof text === 'string') &&
    /^[a-z\d]{1,16}$/.test(writer) &&
    Number.isSafeInteger(serial) &&
    /^https?:/.test(url) &&
    URL.canParse(url) &&
    isOrigins(ancestors);
  return Array.isArray(writes) ? writes.filter((one) => one && isWrite(one)) : [];
}
