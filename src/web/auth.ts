// HTTP logins: Basic (RFC 7617) and Digest (RFC 7616).
import { md5 } from '@noble/hashes/legacy';
import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex, randomBytes } from '@noble/hashes/utils';
import { isomorphicEncode, percentDecodeBytes } from './bytes.js';
import { all, items, type ResponseHead } from './headers.js';

export interface Challenge {
  scheme: 'basic' | 'digest';
  realm: string;
  parameters: Record<string, string | undefined>;
}

/** Byte strings. */
export interface Credentials {
  username: string;
  password: string;
}

/** Plain data, so that a server can store it. */
export interface Login extends Credentials {
  origin: string;
  /** Undefined until the site has asked. */
  challenge?: Challenge;
  /** Requests under these paths carry it unasked. */
  paths: string[];
  /** Digest's nonce count. */
  uses: number;
}

const MAX_LOGINS = 64;
const MAX_PATHS = 16;
const PART = /([\w.!#-'*+^`|~-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** The strongest challenge of a 401 that we can meet. */
export function challengeOf({ status, headers }: ResponseHead): Challenge | undefined {
  if (status !== 401) return undefined;
  const offers: [string, Challenge['parameters']][] = [];
  for (const [, word = '', quoted, bare] of all(headers['www-authenticate'])
    .join()
    .slice(0, 8192)
    .matchAll(PART)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) offers.push([word.toLowerCase(), {}]);
    else Object.assign(offers.at(-1)?.[1] ?? {}, { [word.toLowerCase()]: value });
  }
  const isUsableDigest = ([scheme, { nonce, algorithm = 'md5' }]: (typeof offers)[0]): boolean =>
    scheme === 'digest' && Boolean(nonce) && /^(md5|sha-256)(-sess)?$/i.test(algorithm);
  const [scheme, parameters] = offers.find(isUsableDigest) ?? offers.find(([name]) => name === 'basic') ?? [];
  return parameters && { scheme: scheme as Challenge['scheme'], realm: parameters.realm ?? '', parameters };
}

export function credentialsOf({ username, password }: URL): Credentials | undefined {
  if (!username && !password) return undefined;
  return { username: percentDecodeBytes(username), password: percentDecodeBytes(password) };
}

export function basicAuthorization({ username, password }: Credentials): string {
  return `Basic ${btoa(`${username}:${password}`)}`;
}

export function authorization(login: Login, method: string, url: URL): string {
  const { challenge, username, password } = login;
  if (challenge?.scheme !== 'digest') return basicAuthorization(login);
  const { realm, parameters } = challenge;
  const { nonce = '', opaque, algorithm } = parameters;
  const hash = (...parts: string[]): string =>
    bytesToHex((/^sha/i.test(algorithm ?? '') ? sha256 : md5)(isomorphicEncode(parts.join(':'))));
  const uri = url.pathname + url.search;
  const [nc, cnonce] = [(++login.uses).toString(16).padStart(8, '0'), bytesToHex(randomBytes(8))];
  const hasQop = items(parameters.qop).includes('auth');
  const secret = hash(username, realm, password);
  const key = /-sess$/i.test(algorithm ?? '') ? hash(secret, nonce, cnonce) : secret;
  const response = hash(key, nonce, ...(hasQop ? [nc, cnonce, 'auth'] : []), hash(method, uri));
  const quoted = Object.entries({
    username,
    realm,
    nonce,
    uri,
    response,
    opaque,
    ...(hasQop && { cnonce }),
  }).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&').replace(/[\0\r\n]/g, ' ')}"`,
  );
  return `Digest ${[...quoted, ...(algorithm ? [`algorithm=${algorithm}`] : []), ...(hasQop ? ['qop=auth', `nc=${nc}`] : [])].join(', ')}`;
}

/** Fetch's authentication entries. The newest is first. */
export class Logins {
  constructor(public entries: Login[] = []) {}

  /** Keeps credentials for when the origin asks. */
  offer(origin: string, credentials: Credentials): Login {
    const { username, password } = credentials;
    const same = this.entries.find(
      (each) => each.origin === origin && each.username === username && each.password === password,
    );
    const login = same ?? { username, password, origin, paths: [], uses: 0 };
    this.entries = [login, ...this.entries.filter((each) => each !== login)].slice(0, MAX_LOGINS);
    return login;
  }

  forUrl({ origin, pathname }: URL): Login | undefined {
    return this.entries.find(
      (each) => each.origin === origin && each.paths.some((path) => pathname.startsWith(path)),
    );
  }

  /** One for the challenge's realm, or one that no realm has claimed yet. */
  forChallenge(origin: string, { realm }: Challenge): Login | undefined {
    return this.entries.find((each) => each.origin === origin && (each.challenge?.realm ?? realm) === realm);
  }

  adopt(login: Login, challenge: Challenge, { pathname }: URL): void {
    const paths = [...new Set([pathname.slice(0, pathname.lastIndexOf('/') + 1), ...login.paths])].slice(
      0,
      MAX_PATHS,
    );
    const uses = login.challenge?.parameters.nonce === challenge.parameters.nonce ? login.uses : 0;
    Object.assign(login, { challenge, paths, uses });
  }

  forget(login: Login): void {
    this.entries = this.entries.filter((each) => each !== login);
  }
}
