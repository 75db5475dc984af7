// RFC 6265bis, "The Set-Cookie Header Field": what a line says, before anyone asks whether it may.

export type SameSite = 'strict' | 'lax' | 'none' | 'default';

export interface SetCookie {
  name: string;
  value: string;
  domain?: string;
  path?: string;
  /** In milliseconds since 1970. */
  expires: number | null;
  secure: boolean;
  httpOnly: boolean;
  partitioned: boolean;
  sameSite: SameSite;
}

const MAX_PAIR_BYTES = 4096;
const MAX_ATTRIBUTE_BYTES = 1024;
const MAX_AGE_MS = 400 * 86_400_000;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

// Not `trim()`: 0xA0 is white space to it, and here it is half of a UTF-8 character.
const trim = (text: string): string => /[^ \t](?:.*[^ \t])?/s.exec(text)?.[0] ?? '';

function split(pair: string): [string, string] {
  const at = pair.indexOf('=');
  return at < 0 ? [trim(pair), ''] : [trim(pair.slice(0, at)), trim(pair.slice(at + 1))];
}

function parseDate(text: string): number | undefined {
  let [time, day, month, year]: [number[]?, number?, number?, number?] = [];
  for (const token of text.split(/[\t -/;-@[-`{-~]+/)) {
    const clock = /^(\d\d?):(\d\d?):(\d\d?)(?!\d)/.exec(token);
    const digits = /^\d*/.exec(token)![0];
    const named = MONTHS.indexOf(token.slice(0, 3).toLowerCase());
    if (!time && clock) time = clock.slice(1).map(Number);
    else if (day === undefined && /^\d\d?$/.test(digits)) day = Number(digits);
    else if (month === undefined && named >= 0) month = named;
    else if (year === undefined && /^\d{2,4}$/.test(digits)) year = Number(digits);
  }
  if (!time || day === undefined || month === undefined || year === undefined) return undefined;
  if (year < 100) year += year < 70 ? 2000 : 1900;
  const [hour = 0, minute = 0, second = 0] = time;
  const date = Date.UTC(year, month, day, hour, minute, second);
  return hour < 24 && minute < 60 && second < 60 && new Date(date).getUTCDate() === day ? date : undefined;
}

export function parseSetCookie(line: string, now: number): SetCookie | undefined {
  if (/[^\t -~\x80-\xff]/.test(line)) return undefined;
  const [pair = '', ...attributes] = line.split(';');
  const [name, value] = split(pair.includes('=') ? pair : `=${pair}`);
  if (!(name || value) || name.length + value.length > MAX_PAIR_BYTES) return undefined;

  const cookie: SetCookie = {
    name,
    value,
    expires: null,
    secure: false,
    httpOnly: false,
    partitioned: false,
    sameSite: 'default',
  };
  let [byAge, byDate]: [number?, number?] = [];
  for (const [attribute, text] of attributes.map(split)) {
    if (text.length > MAX_ATTRIBUTE_BYTES) continue;
    const [key, word] = [attribute.toLowerCase(), text.toLowerCase()];
    if (key === 'expires') byDate = parseDate(text) ?? byDate;
    if (key === 'max-age' && /^[+-]?\d+$/.test(text)) byAge = now + Number(text) * 1000;
    if (key === 'domain') cookie.domain = word.replace(/^\.(?=.)/, '') || undefined;
    if (key === 'path') cookie.path = text.startsWith('/') ? text : undefined;
    if (key === 'secure') cookie.secure = true;
    if (key === 'httponly') cookie.httpOnly = true;
    if (key === 'partitioned') cookie.partitioned = true;
    if (key === 'samesite')
      cookie.sameSite = /^(strict|lax|none)$/.test(word) ? (word as SameSite) : 'default';
  }
  const expires = byAge ?? byDate;
  if (expires !== undefined) cookie.expires = Math.max(0, Math.min(expires, now + MAX_AGE_MS));
  return cookie;
}
