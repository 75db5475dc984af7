// A response's status line and headers, read as leniently as Chromium reads them. What comes out is well-formed.

export interface ResponseHead {
  status: number;
  statusText: string;
  /** Lower-case names and Latin-1 byte strings. `set-cookie` is a list; other repeated headers are combined. */
  headers: Record<string, string | string[]>;
  /** The names as the site first spelled them, in its order. */
  names: string[];
}

export interface ParsedHead extends ResponseHead {
  /** The body's length, or how it ends. */
  framing: number | 'chunked' | 'close';
  keepAlive: boolean;
}

/** A response that a browser would refuse too. The message is fit for the visitor. */
export class BadResponse extends Error {
  override name = 'BadResponse';
}

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const STATUS_LINE = /^http(?:\/(\d)[^ .]*\.(\d))?[^ ]* *(\d*) *(.*)/i;
// eslint-disable-next-line no-control-regex
const CONTROLS = /[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]/g;
/** Two different values of these are a sign of response splitting. */
const UNAMBIGUOUS = new Set(['location', 'content-disposition']);
/** These are no lists, and a browser reads the first. */
const FIRST_COUNTS = new Set(['age', 'date', 'etag', 'expires', 'last-modified', 'retry-after']);

const isBlank = (code: number): boolean => code === 0x20 || code === 0x09;

/** `trim()` would also take 0xA0, which ends many UTF-8 characters. */
function trimBlanks(text: string, start = 0, end = text.length): string {
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

function listOf(value: string | string[] | undefined): string[] {
  return typeof value === 'string' ? value.split(',').map((item) => trimBlanks(item).toLowerCase()) : [];
}

function combine(name: string, earlier: string, value: string): string {
  if (UNAMBIGUOUS.has(name) && earlier !== value)
    throw new BadResponse(`it has two different ${name} headers`);
  if (UNAMBIGUOUS.has(name) || FIRST_COUNTS.has(name)) return earlier;
  // The last type counts, and keeps the charset of an earlier one like it.
  if (name === 'content-type') return earlier.startsWith(value) ? earlier : value;
  return `${earlier}, ${value}`;
}

function readFields(lines: string[], { headers, names }: ResponseHead): void {
  for (let at = 1; at < lines.length; at++) {
    const line = lines[at]!;
    const colon = line.indexOf(':');
    if (colon < 1 || isBlank(line.charCodeAt(0))) continue;
    const parts = [trimBlanks(line, colon + 1)];
    while (isBlank(lines[at + 1]?.charCodeAt(0) ?? 0)) parts.push(trimBlanks(lines[++at]!));
    const value = parts.length === 1 ? parts[0]! : trimBlanks(parts.join(' '));
    const written = trimBlanks(line, 0, colon);
    const name = written.toLowerCase();
    if (!TOKEN.test(written) || name === '__proto__') continue;
    const earlier = Object.hasOwn(headers, name) ? headers[name] : undefined;
    if (earlier === undefined) {
      names.push(written);
      headers[name] = name === 'set-cookie' ? [value] : value;
    } else if (Array.isArray(earlier)) earlier.push(value);
    else headers[name] = combine(name, earlier, value);
  }
}

function drop(head: ResponseHead, name: string): void {
  if (head.headers[name] === undefined) return;
  delete head.headers[name];
  head.names = head.names.filter((written) => written.toLowerCase() !== name);
}

/** Leaves a `content-length` only where it is the body's length, and no `transfer-encoding`. */
function readFraming(head: ParsedHead, isHttp11: boolean): void {
  const { headers } = head;
  const lengths = listOf(headers['content-length']).filter(Boolean);
  const [length = ''] = lengths;
  if (isHttp11 && listOf(headers['transfer-encoding']).includes('chunked')) {
    head.framing = 'chunked';
    // Something on the way may have believed the other, so nothing after this response is trusted.
    if (lengths.length > 0) head.keepAlive = false;
  } else if (lengths.some((other) => other !== length)) {
    throw new BadResponse('it has two different content-length headers');
  } else if (/^\d+$/.test(length) && Number.isSafeInteger(Number(length))) {
    head.framing = Number(length);
  }
  drop(head, 'transfer-encoding');
  if (typeof head.framing === 'number') headers['content-length'] = String(head.framing);
  else drop(head, 'content-length');
}

/** `text` starts with "HTTP", in either case, and has one character for each byte. */
export function parseHead(text: string): ParsedHead {
  if (text.includes('\0')) throw new BadResponse('its headers hold a NUL byte');
  const lines = text.replace(CONTROLS, ' ').split(/[\r\n]+/);
  const [, major = 1, minor = 0, code, reason = ''] = STATUS_LINE.exec(lines[0]!)!;
  const status = code ? Number(code) : 200;
  if (status < 100 || status > 999) throw new BadResponse('its status is not a number of three digits');
  const head: ParsedHead = {
    status,
    statusText: code ? trimBlanks(reason) : '',
    headers: {},
    names: [],
    framing: 'close',
    keepAlive: false,
  };
  readFields(lines, head);
  const isHttp11 = Number(major) * 10 + Number(minor) >= 11;
  const connection = listOf(head.headers.connection);
  head.keepAlive = !connection.includes('close') && (isHttp11 || connection.includes('keep-alive'));
  readFraming(head, isHttp11);
  return head;
}
