import { once } from 'node:events';
import t from 'tap';
import { bareRoute } from '../../dist/client/bare.js';
import { headerValue } from '../../dist/client/headers.js';
import { directRoute } from '../../dist/client/stream-route.js';
import { wispRoute } from '../../dist/client/wisp.js';
import { serve } from '../helpers/server.js';
import { stockSite } from '../helpers/stock.js';
import { makeCertificate } from '../helpers/tls.js';
import { closedPort, destination, pattern, sha256 } from './fixtures.js';

t.setTimeout(600_000);
const { ca, cert, key } = makeCertificate(t);
const site = await destination(t);
const secure = await destination(t, { tls: { cert, key } });
const ours = await serve(t, { policy: { allowPrivate: true } });
const stock = await stockSite(t);
const old = await stockSite(t, { wisp: 'wisp-server-node' });

const ourWisp = new URL('wisp/', ours.url.replace('http', 'ws'));
const ROUTES = {
  direct: () => directRoute(),
  'our Wisp 2': () => wispRoute(ourWisp),
  'our Wisp 1': () => wispRoute(ourWisp, { version: 1 }),
  'our Bare': () => bareRoute(new URL('bare/', ours.url)),
  'stock wisp-js': () => wispRoute(new URL(stock.wisp)),
  'stock wisp-server-node': () => wispRoute(new URL(old.wisp)),
  'stock Bare': () => bareRoute(new URL(stock.bare)),
};

const bytesOf = async ({ body }) => Buffer.concat(await body.toArray());
const BIG = pattern(12 * 1024 * 1024);

for (const [name, make] of Object.entries(ROUTES)) {
  await t.test(name, async (t) => {
    const route = make();
    t.teardown(() => route.close());
    const request = (path, options, base = site.url) => route.request(new URL(path, base), options);

    const long = 'a b '.repeat(2000).trim();
    const headers = [
      ['X-Long', long],
      ['X-Twice', '1'],
      ['X-Twice', '2'],
    ];
    const put = await request('/echo?a=b#c', { method: 'PUT', headers, body: BIG });
    t.match(JSON.parse(await bytesOf(put)), {
      method: 'PUT',
      url: /^\/echo\?a=b$/,
      headers: {
        host: `127.0.0.1:${site.port}`,
        'x-long': long,
        'x-twice': '1, 2',
        'content-length': `${BIG.length}`,
      },
      body: sha256(BIG),
    });
    t.ok(put.timings.firstByte > 0);
    t.equal(sha256(await bytesOf(await request(`/bytes?n=${BIG.length}`))), sha256(BIG), 'a download');

    const cookies = await request('/cookies');
    cookies.body.destroy();
    t.same(
      cookies.headers.filter(([name]) => name === 'Set-Cookie').map(([, value]) => value),
      ['a=1', 'b=2'],
    );
    t.equal(headerValue(cookies.headers, 'x-long').length, 9000);
    const missing = await request('/text?status=404&say=gone');
    t.same([missing.status, missing.statusText, `${await bytesOf(missing)}`], [404, 'Not Found', 'gone']);

    await t.rejects(request('/', {}, secure.url), { layer: 'destination', code: 'tls' });
    if (route.name !== 'bare') {
      for (const tls of [{ ca }, { insecure: true }]) {
        const reply = await request('/bytes?n=3000000', { tls }, secure.url);
        t.equal(sha256(await bytesOf(reply)), sha256(pattern(3e6)));
        t.ok(reply.timings.tls > 0);
      }
      const tls = { ca };
      const { socket } = await route.webSocket(new URL('/greet', secure.ws), { tls });
      t.equal(`${(await once(socket, 'message'))[0]}`, 'welcome');
      socket.terminate();
      await t.rejects(route.webSocket(new URL('/refuse', site.ws)), {
        code: 'handshake',
        response: { status: 401 },
      });
    }

    const nobody = `http://127.0.0.1:${await closedPort()}`;
    const code = name === 'stock wisp-js' ? 'reset' : 'refused';
    await t.rejects(request('/', {}, nobody), { layer: 'destination', code });
    await t.rejects(route.webSocket(new URL(nobody.replace('http', 'ws'))), { layer: 'destination' });
    await t.rejects(request('/silent', { signal: AbortSignal.timeout(200) }), { code: 'timeout' });
    await t.rejects(request('/silent', { signal: AbortSignal.abort(), timeout: 2000 }), { code: 'aborted' });
    await t.rejects(request('/silent', { timeout: 200 }), { code: 'timeout' });
    if (name !== 'stock Bare')
      await t.rejects(request('/cut').then(bytesOf), { layer: 'destination', code: 'reset' });

    // bare-server-node drops a message that comes right behind the handshake.
    const greets = name !== 'stock Bare';
    const { socket, protocol } = await route.webSocket(new URL(greets ? '/greet' : '/', site.ws), {
      protocols: ['x', 'chat'],
    });
    t.equal(protocol, 'chat');
    if (greets) t.equal(`${(await once(socket, 'message'))[0]}`, 'welcome', 'a first message is not lost');
    socket.send(BIG);
    t.equal(sha256((await once(socket, 'message'))[0]), sha256(BIG));
    socket.close(1000);
    await once(socket, 'close');
  });
}
