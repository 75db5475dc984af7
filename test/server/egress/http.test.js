import { once } from 'node:events';
import { createServer } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import t from 'tap';
import { HttpClient } from '../../../dist/server/egress/http/index.js';
import { ODD_RESPONSES, serveOddResponse } from '../../helpers/odd-responses.js';
import { MIB, serveOpen, settled, target } from '../../helpers/relays.js';
import { listen, until } from '../../helpers/server.js';

const { context } = await serveOpen(t);

function clientOf(t, port) {
  const client = new HttpClient(context);
  t.teardown(() => client.close());
  return (path, options) =>
    client.request({
      url: new URL(`http://127.0.0.1:${port}${path}`),
      method: 'GET',
      headers: {},
      ...options,
    });
}

t.test('odd responses are read as Chromium reads them', async (t) => {
  const get = clientOf(t, await target(t, serveOddResponse));
  for (const [index, [name, , body, header]] of ODD_RESPONSES.entries()) {
    // The site closes each connection, which a kept one may not have heard yet.
    const read = await get(`/${index}`)
      .then(async (response) => [await text(response.body), response.headers['x-a']])
      .catch(() => [null, undefined]);
    t.strictSame(read, [body, header], name);
  }
});

t.test('a connection is kept only when the next response on it can be trusted', async (t) => {
  const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n';
  const cases = [
    [`${OK}\r\nhi`, {}, 1],
    ['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n', {}, 1],
    [`${OK}\r\n`, { method: 'HEAD' }, 1],
    [`${OK}Connection: close\r\n\r\nhi`, {}, 2],
    [`${OK.replace('1.1', '1.0')}\r\nhi`, {}, 2],
    [`${OK}\r\nhi${OK}\r\nno`, {}, 2],
    [`${OK}Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n`, {}, 2],
    [`${OK.replace('200', '204')}\r\n`, {}, 2],
    [`${OK}\r\nhi`, { headers: { Authorization: 'NTLM abc' } }, 2],
    [`${OK}\r\nhi`, { method: 'POST', body: new PassThrough() }, 2],
  ];
  for (const [response, options, expected] of cases) {
    let connections = 0;
    const respond = (socket) => (connections++, socket.on('data', () => socket.write(response)));
    const get = clientOf(t, await target(t, respond));
    for (let i = 0; i < 2; i++) await buffer((await get('/', options)).body);
    t.equal(connections, expected, JSON.stringify(response));
  }
});

t.test('no header or path changes where a request ends', async (t) => {
  const echo = async (request, response) => {
    const body = await text(request).catch(() => '');
    response.end(JSON.stringify([request.url, request.rawHeaders.slice(4), body]));
  };
  const send = clientOf(t, await listen(t, createServer(echo)));
  const seen = async (options) => JSON.parse(await text((await send('/', options)).body));
  const post = (headers) => ({ method: 'POST', headers, body: Readable.from([Buffer.from('abc')]) });
  const framing = { 'Content-Length': '3', 'Transfer-Encoding': 'chunked' };
  t.same(await seen({ path: '/a b\r\nя', headers: framing }), ['/a%20b%0d%0a%d1%8f', [], '']);
  t.same(await seen(post(framing)), ['/', ['Content-Length', '3'], 'abc']);
  t.same(await seen(post({})), ['/', ['Transfer-Encoding', 'chunked'], 'abc']);
  for (const length of ['2', '4']) await t.rejects(seen(post({ 'Content-Length': length })), /length/);
  await t.rejects(seen({ headers: { a: 'b\r\nc: d' } }), { code: 'ERR_INVALID_CHAR' });
});

t.test('an abort closes the connection, before the headers and after', async (t) => {
  for (const said of ['', 'HTTP/1.1 200 OK\r\n\r\n']) {
    let far;
    const get = clientOf(
      t,
      await target(t, (socket) => socket.once('data', () => (far = socket).write(said))),
    );
    const abort = new AbortController();
    const response = get('/', { signal: abort.signal });
    await (said ? response : until(() => far));
    abort.abort();
    await t.rejects(
      response.then(({ body }) => text(body)),
      { name: 'AbortError' },
    );
    await once(far, 'close');
  }
});

t.test('a body waits for its reader, and a 101 hands the socket over', async (t) => {
  const sending = (...parts) =>
    target(t, (socket) => socket.once('data', () => parts.map((part) => socket.write(part))));
  const { body } = await clientOf(t, await sending('HTTP/1.1 200 OK\r\n\r\n', Buffer.alloc(16 * MIB)))('/');
  t.ok((await settled(() => body.readableLength)) < MIB);
  body.destroy();
  const upgraded = await clientOf(t, await sending('HTTP/1.1 101 Go\nx odd: 1\n\nfirst'))('/', {
    upgrade: true,
  });
  t.equal(String(await once(upgraded.body, 'data')), 'first');
  upgraded.body.destroy();
  await until(() => context.egress.sockets.size === 0);
});
