// Finds one response in the bytes of a connection. It does no I/O.
import { isomorphicDecode } from '../web/bytes.js';
import { BadResponse, parseHead, type ParsedHead } from './http-head.js';

/** Chromium's limits. Interim responses count towards the first, and trailers too. */
export const MAX_HEAD_BYTES = 256 * 1024;
const MAX_LINE_BYTES = 16 * 1024;
/** "HTTP" may follow up to four stray bytes. */
const START_BYTES = 8;
const [LF, CR] = [0x0a, 0x0d];
const NOTHING: Uint8Array = new Uint8Array();

export interface Expectation {
  method: string;
  /** A 101 ends the response. */
  upgrade?: boolean;
  /** Over TLS, headers that break off are refused. */
  secure?: boolean;
  /** Bytes with no status line are a body, as in HTTP/0.9. Browsers allow it on a scheme's own port. */
  allowsHeadless?: boolean;
}

type State = 'start' | 'head' | 'body' | 'size' | 'chunk' | 'chunk-end' | 'trailers' | 'done';

function concat(pieces: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

/** The connection ended too soon. It has the code that Node gives the same event. */
export function brokenOff(): Error {
  return Object.assign(new Error('the connection was closed'), { code: 'ECONNRESET' });
}

export class ResponseParser {
  /** Set once the final response's headers are whole. */
  head: ParsedHead | undefined;
  /** What came after the response's end. */
  rest = NOTHING;
  #state: State = 'start';
  /** The unfinished start, head or line. */
  #text = '';
  #headBytes = 0;
  /** How much of a blank line has been seen: 1 after LF, 2 after LF and CR. */
  #blank = 0;
  /** Of the body, or of the chunk. */
  #left = 0;

  constructor(private readonly expected: Expectation) {}

  get isDone(): boolean {
    return this.#state === 'done';
  }

  /** Takes the next bytes, and returns the part of the body that is in them. Throws a BadResponse. */
  feed(bytes: Uint8Array): Uint8Array {
    const pieces: Uint8Array[] = [];
    let at = 0;
    while (at < bytes.length && this.#state !== 'done') {
      if (this.#state === 'start') {
        bytes = this.#findStart(at > 0 ? bytes.subarray(at) : bytes);
        at = 0;
      } else if (this.#state === 'head') {
        at = this.#readHead(bytes, at);
      } else if (this.#state === 'body' || this.#state === 'chunk') {
        const length = Math.min(this.#left, bytes.length - at);
        pieces.push(length === bytes.length ? bytes : bytes.subarray(at, at + length));
        at += length;
        if ((this.#left -= length) === 0) this.#state = this.#state === 'body' ? 'done' : 'chunk-end';
      } else {
        at = this.#readLine(bytes, at);
      }
    }
    if (at < bytes.length) this.rest = bytes.subarray(at);
    // One piece for each read, or a site could make a write of every byte.
    return pieces.length > 1 ? concat(pieces) : (pieces[0] ?? NOTHING);
  }

  /** The connection has ended. Throws unless that is where the response ends. */
  finish(): void {
    if (this.#state === 'head' && !this.expected.secure) this.#endHead();
    if (this.#state !== 'done' && !(this.#state === 'body' && this.#left === Infinity)) throw brokenOff();
    this.#state = 'done';
  }

  #findStart(next: Uint8Array): Uint8Array {
    const bytes = this.#text ? concat([Uint8Array.from(this.#text, (c) => c.charCodeAt(0)), next]) : next;
    const start = isomorphicDecode(bytes.subarray(0, START_BYTES));
    const offset = start.search(/http/i);
    this.#text = offset < 0 && start.length < START_BYTES ? start : '';
    if (this.#text) return NOTHING;
    if (offset >= 0) {
      this.#state = 'head';
      return offset > 0 ? bytes.subarray(offset) : bytes;
    }
    // Shoutcast radio stations use any port.
    const isRadio = !this.expected.secure && /^icy/i.test(start);
    if (this.#headBytes > 0 || !(this.expected.allowsHeadless || isRadio))
      throw new BadResponse('it is not HTTP');
    this.#begin(parseHead('HTTP/0.9 200 OK'));
    return bytes;
  }

  #readHead(bytes: Uint8Array, start: number): number {
    let [at, blank, isWhole] = [start, this.#blank, false];
    while (at < bytes.length && !isWhole) {
      const byte = bytes[at++];
      isWhole = byte === LF && blank > 0;
      blank = byte === LF ? 1 : byte === CR && blank === 1 ? 2 : 0;
    }
    this.#blank = blank;
    this.#countHead(at - start);
    this.#text += isomorphicDecode(bytes.subarray(start, at));
    if (isWhole) this.#endHead();
    return at;
  }

  #countHead(bytes: number): void {
    if ((this.#headBytes += bytes) > MAX_HEAD_BYTES)
      throw new BadResponse(`its headers are larger than ${MAX_HEAD_BYTES / 1024} KiB`);
  }

  #endHead(): void {
    const head = parseHead(this.#text);
    this.#text = '';
    this.#blank = 0;
    if (head.status >= 200 || (head.status === 101 && this.expected.upgrade)) this.#begin(head);
    else if (head.status === 101) throw new BadResponse('it switches protocols unasked');
    else this.#state = 'start';
  }

  #begin(head: ParsedHead): void {
    const { status, framing } = head;
    this.head = head;
    // A reader that knows of no such rule for 205 would wait for the bytes.
    if ((status === 204 || status === 205) && typeof framing === 'number')
      head.headers['content-length'] = '0';
    if (this.expected.method === 'HEAD' || status === 101 || status === 304) this.#state = 'done';
    else if (status === 204 || status === 205) {
      this.#state = 'done';
      // Such a response's body, if it has one after all, must not be read as the next response.
      if (framing !== 0 && framing !== 'close') head.keepAlive = false;
    } else if (framing === 'chunked') this.#state = 'size';
    else {
      this.#left = framing === 'close' ? Infinity : framing;
      this.#state = framing === 0 ? 'done' : 'body';
      if (framing === 'close') head.keepAlive = false;
    }
  }

  #readLine(bytes: Uint8Array, at: number): number {
    const end = bytes.indexOf(LF, at);
    this.#text += isomorphicDecode(bytes.subarray(at, end < 0 ? bytes.length : end));
    if (this.#text.length > MAX_LINE_BYTES) throw new BadResponse('its chunks are malformed');
    if (end < 0) return bytes.length;
    const line = this.#text.endsWith('\r') ? this.#text.slice(0, -1) : this.#text;
    this.#text = '';
    if (this.#state === 'trailers') {
      this.#countHead(line.length);
      if (line === '') this.#state = 'done';
    } else if (this.#state === 'chunk-end') {
      if (line !== '') throw new BadResponse('its chunks are malformed');
      this.#state = 'size';
    } else {
      this.#left = parseInt(/^([\da-f]+) *(?:;|$)/i.exec(line)?.[1] ?? '', 16);
      if (!Number.isSafeInteger(this.#left)) throw new BadResponse('its chunks are malformed');
      this.#state = this.#left === 0 ? 'trailers' : 'chunk';
    }
    return end + 1;
  }
}
