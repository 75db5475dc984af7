import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import t from 'tap';
import { PROBE_URL } from '../../../dist/protocol/names.js';
import { ODD_RESPONSES, serveOddResponse } from '../../helpers/odd-responses.js';
import { bare, MIB, released, serveOpen, settled, target } from '../../helpers/relays.js';
import { listen, serve, until } from '../../helpers/server.js';
import { closedPort } from '../../helpers/site.js';

async function echo(request, response) {
  const { method, url, headers } = request;
  const body = Buffer.concat(await request.toArray().catch(() => [])).toString('base64');
  response.end(JSON.stringify({ method, url, headers, body }));
}

async function site(t, handler = echo) {
  return `http://127.0.0.1:${await listen(t, createServer({ maxHeaderSize: 128 * 1024 }, handler))}/`;
}

t.test('the manifest names the versions and the backend', async (t) => {
  const manifest = async (settings) => (await fetch(`${(await serve(t, settings)).url}bare/`)).json();
  t.match(await manifest(), { versions: ['v1', 'v2', 'v3'], project: { name: 'proxyctl' } });
  t.equal((await manifest({ bare: { backend: 'bare-server-node' } })).project.name, 'bare-server-node');
});

t.test('odd responses arrive as Chromium would have read them', async (t) => {
  const [server, port] = [await serveOpen(t), await target(t, serveOddResponse)];
  for (const [index, [name, , body, header]] of ODD_RESPONSES.entries()) {
    const read = await bare(server, `http://127.0.0.1:${port}/${index}`)
      .then(async ({ response, remote }) => [await response.text(), remote.headers['X-A']])
      .catch(() => [null, undefined]);
    t.strictSame(read, [body, header], name);
  }
});

t.test(
  'raw bytes in headers stay as they are, and an abort gets through, before the body comes',
  async (t) => {
    const server = await serveOpen(t);
    const name = Buffer.from('план').toString('latin1');
    for (const said of [`HTTP/1.1 200 ${name}\r\nX-Name: ${name}\r\n\r\n`, '']) {
      let far;
      const port = await target(t, (socket) =>
        socket.once('data', () => (far = socket).write(said, 'latin1')),
      );
      const headers = {
        'x-bare-url': `http://127.0.0.1:${port}/`,
        'x-bare-headers': '{}',
        'x-bare-pass-headers': 'x-name',
      };
      const asking = request(`${server.url}bare/v3/`, { headers })
        .on('error', () => {})
        .end();
      if (said) {
        const [{ headers: told }] = await once(asking, 'response');
        const forms = [
          JSON.parse(told['x-bare-headers'])['X-Name'],
          told['x-name'],
          told['x-bare-status-text'],
        ];
        t.same(forms, [name, name, name]);
      }
      await until(() => far);
      asking.destroy();
      await once(far, 'close');
    }
    await released(server);
  },
);

for (const backend of ['builtin', 'bare-server-node']) {
  await t.test(backend, async (t) => {
    const start = (t, settings, options) => serveOpen(t, { bare: { backend }, ...settings }, options);

    t.test('every method and body arrives as it was sent', async (t) => {
      const [server, url] = [await start(t), await site(t)];
      const body = randomBytes(3 * MIB);
      for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS', 'PROPFIND']) {
        const options = { method, body, send: { 'X-One': '1' }, headers: { 'content-type': 'not a type' } };
        const seen = await (await bare(server, `${url}a?b=c`, options)).response.json();
        t.match(seen, { method, url: '/a?b=c', headers: { 'x-one': '1', host: new URL(url).host } });
        t.equal(seen.headers['content-length'], String(body.length));
        t.ok(seen.body === body.toString('base64'), method);
      }
      const streamed = await bare(server, url, {
        method: 'DELETE',
        body: new Blob(['abc']).stream(),
        send: { Trailer: 'x' },
      });
      t.match(await streamed.response.json(), {
        body: btoa('abc'),
        headers: { 'transfer-encoding': 'chunked' },
      });
      t.equal((await bare(server, url, { method: 'HEAD' })).remote.status, 200);
    });

    t.test('a page with 300 resources loads, from the probe site and from a real one', async (t) => {
      const server = await start(t);
      for (const url of [`${PROBE_URL}echo`, await site(t)]) {
        const load = async (_, n) =>
          (await (await bare(server, `${url}?${n}`)).response.json()).url.split('?')[1];
        t.same(
          await Promise.all(Array.from({ length: 300 }, load)),
          Array.from({ length: 300 }, (_, n) => String(n)),
        );
      }
    });

    t.test('large headers pass both ways, spaces at a split included', async (t) => {
      const big = `a${' '.repeat(7000)}${'bc'.repeat(20_000)}`;
      const url = await site(t, ({ headers }, response) =>
        response.setHeader('X-Big', headers['x-big']).end(),
      );
      const parts = JSON.stringify({ 'X-Big': big })
        .replaceAll(' ', '\\u0020')
        .match(/.{1,3072}/g);
      const headers = Object.fromEntries(parts.map((part, n) => [`x-bare-headers-${n}`, `;${part}`]));
      const options = { maxHeaderSize: MIB, headers: { 'x-bare-url': url, ...headers } };
      const [reply] = await once(request(`${(await start(t)).url}bare/v3/`, options).end(), 'response');
      const names = Object.keys(reply.headers).filter((name) => name.startsWith('x-bare-headers-'));
      const json = names.map((_, n) => reply.headers[`x-bare-headers-${n}`].slice(1)).join('');
      t.ok(JSON.parse(json)['X-Big'] === big);
    });

    t.test('statuses and caching follow the spec', async (t) => {
      const server = await start(t);
      const url = await site(t, ({ url }, response) =>
        response.writeHead(Number(url.slice(1)), { etag: '"1"', 'content-length': 2 }).end('hi'),
      );
      t.match(await bare(server, `${url}404`), { response: { status: 200 }, remote: { status: 404 } });
      t.equal(
        (await bare(server, `${url}404`, { headers: { 'x-bare-pass-status': '404, 500' } })).response.status,
        404,
      );
      t.equal(await (await bare(server, `${url}204`)).response.text(), '');
      t.equal((await bare(server, `${url}304`, { query: '?cache=1' })).response.status, 304);
      t.equal((await bare(server, `${url}200`, { query: '?cache=1' })).response.headers.get('etag'), '"1"');
    });

    t.test("errors have the spec's codes, and no stack", async (t) => {
      const server = await start(t, { limits: { idleSeconds: 1 } });
      const url = await site(t);
      const raw = async (respond) =>
        `http://127.0.0.1:${await target(t, (socket) => socket.once('data', () => respond(socket)))}/`;
      const cases = [
        ['http://nowhere.invalid/', {}, 500, 'HOST_NOT_FOUND'],
        [`http://127.0.0.1:${await closedPort()}/`, {}, 500, 'CONNECTION_REFUSED'],
        [await raw((socket) => socket.resetAndDestroy()), {}, 500, 'CONNECTION_RESET'],
        [await raw(() => {}), {}, 500, 'CONNECTION_TIMEOUT'],
        [await raw((socket) => socket.end('nonsense\r\n')), {}, 500, 'UNKNOWN'],
        [url.replace('http', 'https'), {}, 500, 'IMPL_TLS'],
        [server.url, {}, 403, 'FORBIDDEN', 'policy.own-port'],
        ['file:///none', {}, 400, 'INVALID_BARE_HEADER'],
        ['no url', {}, 400, 'INVALID_BARE_HEADER'],
        [url, { headers: { 'x-bare-headers': '{' } }, 400, 'INVALID_BARE_HEADER'],
        [url, { headers: { 'x-bare-pass-status': '101' } }, 400, 'INVALID_BARE_HEADER'],
        [
          url,
          { headers: { 'x-bare-headers-0': ';{}', 'x-bare-headers-4000000000': ';' } },
          400,
          'UNKNOWN_BARE_HEADER',
        ],
        [url, { headers: { 'x-bare-forward-headers': 'host' } }, 400, 'FORBIDDEN_BARE_HEADER'],
        [url, { send: { a: 1 } }, 400, 'INVALID_BARE_HEADER'],
        [url, { send: { a: 'b\r\nc: d' } }, 400, 'INVALID_HEADER'],
        [url, { send: { Expect: '100-continue' } }, 400, 'INVALID_HEADER'],
      ];
      for (const [url, options, status, code, id = String] of cases) {
        const { response, error } = await bare(server, url, options);
        t.match([response.status, error], [status, { code, id }], code);
        t.same(Object.keys(error), ['code', 'id', 'message']);
      }
      t.match(await (await fetch(`${server.url}bare/v3/`)).json(), { code: 'MISSING_BARE_HEADER' });
    });

    t.test('no secret is forwarded, and a destination cannot speak as this server', async (t) => {
      const server = await start(t, {}, { password: 'sesame' });
      const passed = {
        'set-cookie': 'proxyctl_login=x',
        'clear-site-data': '"*"',
        'x-accel-redirect': '/',
        'x-litespeed-location': '/',
        'fly-replay': 'app=other',
        'x-fine': '1',
      };
      const url = await site(t, (request, response) =>
        echo(request, response.setHeaders(new Headers(passed))),
      );
      const asked = {
        authorization: 'Bearer sesame',
        cookie: 'proxyctl_login=sesame',
        'x-forwarded-for': 'sesame',
        'fly-client-ip': 'sesame',
        'x-envoy-original-path': '/?token=sesame',
        'x-mine': '1',
      };
      const { response, remote } = await bare(server, url, {
        send: { Cookie: 'theirs=1' },
        headers: {
          ...asked,
          'x-bare-forward-headers': Object.keys(asked).join(),
          'x-bare-pass-headers': Object.keys(passed).join(),
        },
      });
      const text = await response.text();
      t.notMatch(text, 'sesame');
      t.match(JSON.parse(text).headers, { cookie: 'theirs=1', 'x-mine': '1' });
      t.same(
        Object.keys(passed).filter((name) => response.headers.has(name)),
        ['x-fine'],
      );
      t.same(remote.headers['set-cookie'], ['proxyctl_login=x'], 'the page still learns of it');
      t.match(response.headers.get('content-security-policy'), 'sandbox');
      t.equal(response.headers.get('x-content-type-options'), 'nosniff');
    });

    t.test('large bodies arrive byte for byte, side by side', async (t) => {
      const server = await start(t);
      const file = randomBytes(6 * MIB);
      const url = await site(t, (request, response) => {
        if (request.url === '/whole') return response.end(file);
        for (let at = 0; at < file.length; at += 50_000) response.write(file.subarray(at, at + 50_000));
        response.end();
      });
      const read = async (from) => Buffer.from(await (await bare(server, from)).response.arrayBuffer());
      for (const body of await Promise.all(['whole', 'chunked', 'whole'].map((path) => read(url + path))))
        t.ok(body.equals(file));
      const probe = `${PROBE_URL}bytes?n=${MIB}`;
      const [first, second] = [await read(probe), await read(probe)];
      t.ok(first.length === MIB && first.equals(second), "the probe site's buffers are left alone");
    });

    t.test('a download waits for its reader, and ends when the reader leaves', async (t) => {
      const server = await start(t);
      const { stats, egress } = server.context;
      const { response } = await bare(
        server,
        await site(t, (_request, response) => response.end(Buffer.alloc(80 * MIB))),
      );
      t.ok((await settled(() => stats.relays.bare.bytesDown)) < 24 * MIB);
      await response.body.cancel();
      await until(() => egress.sockets.size + stats.relays.bare.streams === 0);
    });

    t.test('a body that breaks off is not passed on as whole, either way', async (t) => {
      const server = await start(t);
      let outgoing;
      const { response } = await bare(
        server,
        await site(t, (_request, response) => (outgoing = response).flushHeaders()),
      );
      outgoing.write('half', () => outgoing.destroy());
      await t.rejects(response.text());

      let upload;
      const headers = {
        'x-bare-url': await site(t, (request) => (upload = request)),
        'x-bare-headers': '{}',
      };
      const sending = request(`${server.url}bare/v3/`, { method: 'POST', headers }).on('error', () => {});
      sending.write('half');
      await until(() => upload);
      sending.destroy();
      await t.rejects(upload.toArray());
    });

    t.test('a kept connection is used again, and a GET survives its going stale', async (t) => {
      const server = await start(t);
      const sockets = [];
      const url = await site(t, ({ socket }, response) => {
        if (sockets.push(socket) === 2) socket.resetAndDestroy();
        else response.end('ok');
      });
      for (let i = 0; i < 2; i++) t.equal(await (await bare(server, url)).response.text(), 'ok');
      t.same(
        sockets.map((socket) => socket === sockets[0]),
        [true, true, false],
      );
    });
  });
}
