import { createHash, createHmac, scryptSync, timingSafeEqual } from 'node:crypto';

export const COOKIE_NAME = 'proxyctl_login';
/** How long each kind of pass holds. */
export const PASS_SECONDS = { cookie: 30 * 86_400, token: 3600, move: 60 } as const;
export type PassKind = keyof typeof PASS_SECONDS;

/** The format's version, the time at which it expires, and the signature. */
const PASS = /^v1\.(\d{1,12})\.([\w-]{43})$/;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function looksLikePass(text: string): boolean {
  return PASS.test(text);
}

/** The password, and the passes that it signs. Any process with the same password honours them. */
export class Secrets {
  /** Tells one password from another, and may be stored. */
  readonly mark: string;
  readonly #digest: Buffer;
  readonly #key: Buffer;

  constructor(password: string) {
    this.#digest = digest(password);
    // A slow hash, so that a pass found in a log is a poor way to guess the password.
    this.#key = scryptSync(password, 'proxyctl pass v1', 32);
    this.mark = createHmac('sha256', this.#key).update('mark').digest('base64url').slice(0, 16);
  }

  isPassword(guess: string): boolean {
    return timingSafeEqual(digest(guess), this.#digest);
  }

  issue(kind: PassKind, now = Date.now()): string {
    const expires = String(Math.floor(now / 1000) + PASS_SECONDS[kind]);
    return `v1.${expires}.${this.#sign(kind, expires)}`;
  }

  honours(kind: PassKind, pass: string): boolean {
    const [, expires, signature] = PASS.exec(pass) ?? [];
    if (!expires || !signature || Number(expires) * 1000 <= Date.now()) return false;
    return timingSafeEqual(Buffer.from(signature), Buffer.from(this.#sign(kind, expires)));
  }

  #sign(kind: PassKind, expires: string): string {
    return createHmac('sha256', this.#key).update(`${kind} ${expires}`).digest('base64url');
  }
}

/** A header's bytes arrive as Latin-1. curl sends a password in UTF-8, and fetch in Latin-1. */
export function bearerOf(authorization: string | undefined): string | undefined {
  const value = /^Bearer +(.+)$/i.exec(authorization ?? '')?.[1];
  if (value === undefined) return undefined;
  const decoded = Buffer.from(value, 'latin1').toString();
  return decoded.includes('\ufffd') ? value : decoded;
}
