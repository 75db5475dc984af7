// The flags that `fetch` and `ws` share, with curl's meaning.
import type { HeaderList, Limits, TlsOptions } from '../client/types.js';
import { duration, readInput, refuse } from './input.js';

export interface RequestFlags {
  header?: string[];
  maxTime?: string;
  cacert?: string;
  insecure?: boolean;
}

export interface CustomHeaders {
  add: HeaderList;
  /** In lower case: the names for which we send no header of our own. */
  replaced: string[];
}

export const BARE_TLS_NOTE =
  "Over Bare the relay checks the site's certificate, so -k and --cacert do nothing there.";

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

export function parseHeaders(typed: string[] = []): CustomHeaders {
  const lines = typed.flatMap((text) =>
    text.startsWith('@') ? readInput(text.slice(1)).toString().split(/\r?\n/).filter(Boolean) : [text],
  );
  const headers: CustomHeaders = { add: [], replaced: [] };
  for (const line of lines) {
    const [, name = '', mark, value = ''] = /^([^:;]*)(:|;$)[ \t]*(.*?)[ \t]*$/s.exec(line) ?? [];
    if (!TOKEN.test(name) || /(?![\t\x80-\x9f])\p{Cc}/u.test(value)) {
      refuse(`"${line}" is not a header.`, 'Write it on one line, as "Name: value".');
    }
    if (value && /^(transfer-encoding|keep-alive|upgrade|expect)$/i.test(name)) {
      refuse(`The header ${name} belongs to the connection, and cannot be set.`, 'Leave it out.');
    }
    headers.replaced.push(name.toLowerCase());
    // Node writes a header's characters as single bytes, and curl sends what was typed as UTF-8.
    if (value || mark === ';') headers.add.push([name, Buffer.from(value).toString('latin1')]);
  }
  if (headers.add.filter(([name]) => /^host$/i.test(name)).length > 1)
    refuse('Host is given twice.', 'Keep one.');
  return headers;
}

export function basicAuthorization(credentials: string | Buffer): string {
  return `Basic ${Buffer.from(credentials).toString('base64')}`;
}

/** The Authorization for the user and password in a URL, if it has them. */
export function authorizationIn({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_escape, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return basicAuthorization(Buffer.from(bytes, 'latin1'));
}

export function parseTls(flag: string, file: string | undefined, insecure: boolean | undefined): TlsOptions {
  const ca = file === undefined ? undefined : readInput(file).toString();
  if (ca !== undefined && !/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(ca)) {
    refuse(`${file} holds no certificate.`, `Give ${flag} a PEM file.`);
  }
  return { ca, insecure };
}

/** Gives the limits of one transfer, counted from the call. `--max-time` replaces the default ones; 0 is none. */
export function parseLimits({ maxTime }: RequestFlags): () => Limits {
  if (maxTime === undefined) return () => ({});
  const ms = duration('--max-time', maxTime);
  return () => ({ timeout: 0, signal: ms ? AbortSignal.timeout(ms) : undefined });
}
