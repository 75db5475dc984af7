import type { IncomingMessage, ServerResponse } from 'node:http';

export const TEXT = 'text/plain; charset=utf-8';
export const HTML = 'text/html; charset=utf-8';

export interface Visit {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  /** A second origin that leads to this same site, for the probes that cross origins. */
  other: string;
}

export type Route = (visit: Visit) => void | Promise<void>;

/** A request that the site will not serve. The message is the response's body. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function otherHost(hostname: string): string {
  if (hostname === 'localhost') return '127.0.0.1';
  if (/^[\d.]+$|^\[/.test(hostname)) return 'localhost';
  return hostname.startsWith('other.') ? hostname.slice('other.'.length) : `other.${hostname}`;
}

export function visitOf(request: IncomingMessage, response: ServerResponse): Visit {
  // The host is written into pages and scripts, so it may hold nothing that needs escaping.
  const host = request.headers.host ?? '';
  if (!/^([\w.-]{1,253}|\[[\da-f:]+\])(:\d+)?$/i.test(host) || !request.url?.startsWith('/')) {
    throw new Refusal(400, 'The request needs a plain Host header and a path that starts with "/".');
  }
  const url = new URL(`${'encrypted' in request.socket ? 'https' : 'http'}://${host}${request.url}`);
  const other = `${url.protocol}//${otherHost(url.hostname)}${url.port && `:${url.port}`}`;
  return { request, response, url, other };
}

export function send(response: ServerResponse, type: string, body: string | Buffer, status = 200): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
}

export function sendJson(response: ServerResponse, value: unknown): void {
  send(response, 'application/json', JSON.stringify(value));
}

export function wholeNumber(name: string, text: string | null | undefined, min: number, max: number): number {
  const value = /^\d+$/.test(text ?? '') ? Number(text) : NaN;
  if (value >= min && value <= max) return value;
  throw new Refusal(400, `"${name}" must be a whole number from ${min} to ${max}.`);
}

/** Lets pages of any origin read the response: it holds only what they sent. */
export function allowCors({ request, response }: Visit): void {
  response.setHeader('access-control-allow-origin', request.headers.origin ?? '*');
  response.setHeader('access-control-allow-credentials', 'true');
  response.setHeader('access-control-allow-methods', 'GET, POST, PUT, PATCH, DELETE');
  response.setHeader(
    'access-control-allow-headers',
    request.headers['access-control-request-headers'] ?? '*',
  );
}
