// A Bare request of any version, on its way from the browser to the relay.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { decodeBareError, parseBareError } from '../../client/bare-errors.js';
import { packHeaders, unpackHeaders, type BareVersion } from '../../client/bare.js';
import { dialTcp, endpointOf } from '../../client/connect.js';
import { groupHeaders, pairUp, withoutHeaders } from '../../client/headers.js';
import { troubleOf } from '../../client/http-client.js';
import { streamRoute } from '../../client/stream-route.js';
import { readSome } from '../../client/streams.js';
import type { Dial } from '../visit.js';
import { passBack, type Forwarder } from './forward.js';
import { routerFor } from './route.js';
import type { Passage } from './types.js';

const MAX_BODY = 16 * 1024 * 1024;
const CORS = { 'access-control-allow-origin': '*', 'access-control-expose-headers': '*' };

export interface BareExchange {
  dial: Dial;
  url: URL;
  destination: URL;
  request: IncomingMessage;
  response: ServerResponse;
}

async function standIn(
  { dial, destination, request, response }: BareExchange,
  body: Buffer,
  listener: URL,
): Promise<void> {
  const route = streamRoute('direct', (peer, ...rest) => dialTcp({ ...peer, url: listener }, ...rest));
  const reply = await route.request(destination, {
    method: request.method,
    headers: withoutHeaders(unpackHeaders(pairUp(request.rawHeaders)) ?? [], [
      'connection',
      'content-length',
    ]),
    body: body.length > 0 ? body : undefined,
  });
  const headers = groupHeaders(withoutHeaders(reply.headers, ['connection', 'transfer-encoding']));
  dial.stoodIn = true;
  response.writeHead(200, {
    ...CORS,
    ...Object.fromEntries(packHeaders(headers, dial.version as BareVersion)),
    'x-bare-status': reply.status,
    'x-bare-status-text': reply.statusText,
  });
  response.end((await readSome(reply.body, MAX_BODY)).bytes);
}

export async function carryBare(
  exchange: BareExchange,
  forwarder: Forwarder,
  { rules }: Passage,
): Promise<void> {
  const { dial, url, destination, request, response } = exchange;
  const { host, port } = endpointOf(destination);
  const routing = (await routerFor(dial, rules.probe))(host, port);
  if (routing === 'refuse') {
    const error = { code: 'FORBIDDEN', id: 'doctor', message: `Doctor does not visit ${host}.` };
    return void response
      .writeHead(500, { ...CORS, 'content-type': 'application/json' })
      .end(JSON.stringify(error));
  }
  const body = routing === 'relay' ? undefined : (await readSome(request, MAX_BODY)).bytes;
  if (routing !== 'stand-in') {
    const incoming = await forwarder.send(url, request, response, body);
    if (incoming.headers['x-bare-status']) {
      Object.assign(dial, { spoke: true, carried: true });
      return passBack(incoming, response);
    }
    const { bytes } = await readSome(incoming, MAX_BODY);
    const status = incoming.statusCode!;
    const text = incoming.headers['content-encoding'] ? '' : bytes.toString('utf8', 0, 16 * 1024);
    const bareError = status >= 500 ? parseBareError(text) : undefined;
    const error = bareError && decodeBareError(bareError, { layer: 'relay', url }, destination);
    dial.spoke ||= error !== undefined;
    if (routing === 'relay' || !error || error.layer === 'relay') {
      const headers = incoming.headers as Record<string, string>;
      dial.trouble ??= error
        ? troubleOf(error)
        : {
            code: 'handshake',
            message: `${url.href} responded ${status}`,
            response: { status, headers, body: text },
          };
      rules.onRelay(dial, true);
      return passBack(incoming, response, bytes);
    }
  }
  await standIn(exchange, body!, await rules.probe!.standIn!());
}
