// What a Bare client may ask for. bare-server-node does whatever it is asked.
import type { IncomingHttpHeaders } from 'node:http';
import { OF_THE_SERVER, OF_THE_VISITOR, oneOf } from '../own-headers.js';
import { bareError, invalidHeader } from './errors.js';

const PRIVATE = oneOf(OF_THE_VISITOR);
const POWERFUL = oneOf(
  `${OF_THE_SERVER} (www|proxy)-authenticate x-content-type-options refresh link trailer upgrade keep-alive`,
);

const SPLIT_PART = /^x-bare-headers-(\d{1,3})$/;
/** The length of each part but the last, with its semicolon. */
const SPLIT_LENGTH = 3073;

export function mayForward(name: string): boolean {
  return !PRIVATE.test(name);
}

/** The destination, if it is a URL of one of the two protocols. */
export function remoteUrl(text: unknown, plain: 'http' | 'ws'): URL | undefined {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === `${plain}:` || url?.protocol === `${plain}s:` ? url : undefined;
}

export function hasBody(headers: IncomingHttpHeaders): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** The request's headers as bare-server-node may see them. What it cannot see it cannot forward. */
export function visibleHeaders(headers: IncomingHttpHeaders): Headers {
  const url = headers['x-bare-url'];
  if (url !== undefined && !remoteUrl(url, 'http'))
    throw invalidHeader('x-bare-url', 'must be an http or https URL');
  const statuses = String(headers['x-bare-pass-status'] ?? 200).split(',');
  if (!statuses.every((status) => /^[2-5]\d\d$/.test(status.trim()))) {
    throw invalidHeader('x-bare-pass-status', 'must list statuses from 200 to 599');
  }
  const visible = new Headers();
  for (const [name, value] of Object.entries(headers)) {
    // The parts are joined through an array with that index, and a huge one takes minutes.
    if (/^x-bare-headers./.test(name) && !SPLIT_PART.test(name)) {
      throw bareError(
        400,
        'UNKNOWN_BARE_HEADER',
        `request.headers.${name}`,
        `${name} is no part of x-bare-headers.`,
      );
    }
    if (mayForward(name) && name[0] !== ':') visible.set(name, String(value));
  }
  return visible;
}

/** The headers of bare-server-node's answer, as the client may have them. */
export function answerHeaders(answer: Headers): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, value] of answer) {
    if (POWERFUL.test(name)) continue;
    // A split after a space loses it, since a header's value is trimmed. JSON can spell it otherwise.
    const part = SPLIT_PART.exec(name);
    const lost =
      part && answer.has(`x-bare-headers-${Number(part[1]) + 1}`) ? SPLIT_LENGTH - value.length : 0;
    headers[name] = value + '\\u0020'.repeat(Math.max(0, lost));
  }
  // An answer is data for a script. It must never run as a page of ours, from a cache or otherwise.
  headers['content-security-policy'] = "sandbox; frame-ancestors 'none'";
  headers['x-content-type-options'] = 'nosniff';
  headers['vary'] = 'origin, x-bare-url';
  return headers;
}
