import { STATUS_CODES } from 'node:http';
import { allowCors, Refusal, send, sendJson, TEXT, wholeNumber, type Route } from '../exchange.js';

function headerText(name: string, value: string): string {
  if (/^[\x20-\x7e]{1,2000}$/.test(value)) return value;
  throw new Refusal(400, `"${name}" must be 1 to 2000 printable ASCII characters. Percent-encode the rest.`);
}

function cookiesToSet(query: URLSearchParams): string[] {
  return query.getAll('set').map((cookie) => headerText('set', cookie));
}

export const headerRoutes: Record<string, Route> = {
  status({ url, response }) {
    const status = wholeNumber('status', url.pathname.split('/')[2], 200, 599);
    if ([204, 205, 304].includes(status)) response.writeHead(status).end();
    else send(response, TEXT, `${status} ${STATUS_CODES[status] ?? ''}`, status);
  },

  redirect(visit) {
    const query = visit.url.searchParams;
    const status = wholeNumber('status', query.get('status') ?? '302', 300, 399);
    const location = headerText('to', query.get('to') ?? '/');
    allowCors(visit);
    visit.response
      .writeHead(status, { location, 'set-cookie': cookiesToSet(query), 'content-length': 0 })
      .end();
  },

  /** Redirects to itself. */
  loop: ({ response }) => void response.writeHead(302, { location: '/loop', 'content-length': 0 }).end(),

  /** Sends each `set` as a Set-Cookie header, and answers the Cookie header that came. */
  cookies(visit) {
    allowCors(visit);
    visit.response.setHeader('set-cookie', cookiesToSet(visit.url.searchParams));
    sendJson(visit.response, visit.request.headers.cookie ?? '');
  },

  /** `n` pads the response's headers by that many bytes. */
  headers({ url, request, response }) {
    const padding = wholeNumber('n', url.searchParams.get('n') ?? '0', 0, 12_000);
    if (padding > 0) response.setHeader('x-padding', 'x'.repeat(padding));
    response.setHeader('etag', '"v1"');
    response.setHeader('x-probe', 'one');
    response.setHeader('x-twice', ['a', 'b']);
    response.setHeader('link', '</items?page=2>; rel="next"');
    if (request.headers['if-none-match'] === '"v1"') response.writeHead(304).end();
    else send(response, TEXT, 'headers');
  },

  download({ response }) {
    response.setHeader('content-disposition', 'attachment; filename="hello.txt"');
    send(response, TEXT, 'This file came through the proxy.\n');
  },

  /** Closes the connection with no response. */
  hangup: ({ response }) => void response.destroy(),
};
