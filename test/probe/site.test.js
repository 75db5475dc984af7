import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import t from 'tap';
import { Agent, request } from 'undici';
import { WebSocket } from 'ws';
import { coreProbeNames, probeNames } from '../../dist/probe/catalog.js';
import { listenProbeSite } from '../../dist/probe/site.js';
import { ENGINES, TRANSPORTS } from '../../dist/protocol/names.js';
import { knownFailures } from '../helpers/probes.js';
import { makeCertificate } from '../helpers/tls.js';

const site = await listenProbeSite();
t.teardown(site.close);
const get = (path, init) => fetch(site.url + path, { redirect: 'manual', ...init });

/** Sends bytes that no client would, and gives all that comes back. */
function raw(bytes) {
  const socket = connect(new URL(site.url).port, '127.0.0.1');
  socket.end(bytes);
  return text(socket).catch(() => '');
}

t.test('every probe has one name, and the lists name only probes', async (t) => {
  const names = probeNames();
  t.equal(new Set(names).size, names.length);
  t.strictSame(
    [...coreProbeNames(), ...knownFailures.map(({ probe }) => probe)].filter((name) => !names.includes(name)),
    [],
  );
  for (const { probe, engines, transports = [], cause } of knownFailures) {
    const named =
      engines.every((name) => ENGINES.includes(name)) &&
      transports.every((name) => TRANSPORTS.includes(name));
    t.ok(named && cause, `${probe} names its engines and its cause`);
  }
});

t.test('what is out of bounds is refused in words', async (t) => {
  for (const [path, status, words, init] of [
    ['bytes?n=67108865', 400, /from 0 to 67108864/],
    ['bytes?n=1e3', 400, /whole number/],
    ['bytes?n=10', 416, /outside the 10 bytes/, { headers: { range: 'bytes=10-' } }],
    ['image.png?w=501', 400, /from 1 to 500/],
    ['headers?n=12001', 400, /to 12000/],
    ['status/101', 400, /from 200 to 599/],
    ['redirect?to=/%0D%0Ax:y', 400, /printable ASCII/],
    ['cookies?set=a%0Ab', 400, /printable ASCII/],
    ['run?only=fetch.nothing', 400, /No probe or kind is named "fetch.nothing".*fetch\.get/s],
    ['run?set=some', 400, /"all" or "core"/],
    ['run?deadline=0', 400, /from 1 to 300/],
    ['echo', 413, /at most 1048576 bytes/, { method: 'POST', body: Buffer.alloc(2 ** 20 + 1) }],
    ['constructor', 404, /no such page/],
    ['files/..%2F..%2Fsite.js', 404, /no such page/],
  ]) {
    const response = await get(path, init);
    t.match([response.status, await response.text()], [status, words], path);
  }
});

t.test("a visitor's text stays text", async (t) => {
  const body = new URLSearchParams({ '<b>': '"><script>__ORIGIN__$&' });
  const page = await (await get('landed', { method: 'POST', body })).text();
  t.match(page, '<dt>&#60;b&#62;</dt><dd>&#34;&#62;&#60;script&#62;__ORIGIN__$&#38;</dd>');
  t.equal(page.split('<script>').length, 2);
  t.match(await raw(`GET /tools.js HTTP/1.1\r\nHost: a'+b\r\n\r\n`), /^HTTP\/1.1 400/);
});

t.test('an offer of h2c is answered as HTTP, body and all', async (t) => {
  const head = 'Host: a\r\nConnection: Upgrade, close\r\nUpgrade: h2c\r\nContent-Length: 2';
  t.match(await raw(`POST /echo HTTP/1.1\r\n${head}\r\n\r\nhi`), /^HTTP\/1.1 200.*"body":"hi"/s);
});

t.test('a WebSocket message over the limit closes that socket only', async (t) => {
  const socket = new WebSocket(`${site.url}ws`);
  await once(socket, 'open');
  socket.on('error', () => {}).send(Buffer.alloc(2 ** 20 + 1));
  t.equal((await once(socket, 'close'))[0], 1009);
  t.equal((await get('')).status, 200);
});

t.test('no request ends the site or gets a 500 from it', async (t) => {
  const latin1 = fc.string({ unit: 'binary-ascii', maxLength: 12 });
  const route = fc.constantFrom(
    '',
    'run',
    'echo',
    'landed',
    'bytes',
    'redirect',
    'cookies',
    'charset/',
    'compressed/',
    'ws',
  );
  const key = fc.constantFrom('n', 'to', 'set', 'only', 'w');
  const header = fc.constantFrom(
    'Range: bytes=',
    'Origin: ',
    'Content-Type: multipart/form-data; boundary=',
    'Upgrade: websocket\r\nConnection: upgrade\r\nX: ',
  );
  const method = fc.constantFrom('GET', 'HEAD', 'POST', 'CONNECT');
  await fc.assert(
    fc.asyncProperty(
      method,
      route,
      key,
      latin1,
      header,
      latin1,
      async (method, route, key, value, header, rest) => {
        const head = `${method} /${route}?${key}=${encodeURIComponent(value)} HTTP/1.1\r\nHost: a\r\n${header}${rest}`;
        return !(await raw(`${head}\r\nContent-Length: 2\r\n\r\n--`)).startsWith('HTTP/1.1 5');
      },
    ),
    { seed: 1, numRuns: 300 },
  );
  t.equal((await get('')).status, 200);
});

t.test('over TLS, its pages name https', async (t) => {
  const tls = makeCertificate(t);
  const secure = await listenProbeSite({ tls });
  t.teardown(secure.close);
  const { body } = await request(`${secure.url}tools.js`, {
    dispatcher: new Agent({ connect: { ca: tls.ca } }),
  });
  t.match(await body.text(), `origin: '${new URL(secure.url).origin}'`);
});
