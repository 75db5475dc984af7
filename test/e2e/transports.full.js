import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { repoRoot, serveCli } from '../helpers/cli.js';
import { ODD_RESPONSES, serveOddResponse } from '../helpers/odd-responses.js';
import { listen, serve, tempDir, until } from '../helpers/server.js';
import { closedPort, OPEN_POLICY, PAIRS, site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);
let hungUp;
const routes = {
  '/hang-up': ({ socket }, response) => response.end('bye', () => (hungUp = socket).end()),
  '/size': (_request, response, body) => response.end(`${body.length}`),
  '/gzip': (_request, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('unpacked')),
  '/br': (_request, response) =>
    response.writeHead(200, { 'content-encoding': 'br' }).end(brotliCompressSync('ab'.repeat(500_000))),
  '/private': ({ headers }, response) =>
    response
      .writeHead(headers.authorization ? 200 : 401, {
        'www-authenticate': 'Basic',
        'content-type': 'text/html',
      })
      .end('<title>private</title>'),
  '/304': (_request, response) => response.writeHead(304).end(),
  '/cut': (_request, response) => {
    response
      .writeHead(200, { 'content-length': 1000 })
      .write('part', () => setTimeout(() => response.destroy(), 50));
  },
  '/silent': (_request, response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders(),
  '/cookie': (_request, response) =>
    response
      .writeHead(200, { 'set-cookie': 'who=me', 'content-type': 'text/html' })
      .end('<title>set</title>'),
};

const ECHO = `new Promise((resolve) => {
  const socket = new WebSocket('/socket', ['one', 'two']);
  const got = [];
  socket.binaryType = 'arraybuffer';
  socket.onopen = () => { socket.send('héllo'); socket.send(new Blob([new Uint8Array(300000)])); socket.send('bye'); };
  socket.onmessage = ({ data }) => got.push(data instanceof ArrayBuffer ? data.byteLength : data);
  socket.onclose = ({ code, reason }) => resolve([socket.protocol, ...got, code, reason]);
})`;
const ECHOED = ['two', 'héllo', 300000, 4001, 'so long'];

for (const pair of PAIRS) {
  await t.test(`${pair.engine} over ${pair.transport}, from a cold profile`, async (t) => {
    const target = await site(t, routes);
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, pair);
    t.equal(await navigate(page, `${target.url}cookie`), null);
    t.same(await page.evaluate(() => [window.frame.title, window.frame.engine, window.frame.transport]), [
      'set',
      pair.engine,
      pair.transport,
    ]);

    const text = (path, init = '{}') =>
      inFrame(page, `fetch('${path}', ${init}).then((r) => r.text()).catch((e) => e.name)`);
    t.equal(
      await text('/size', '{ method: "POST", body: new Uint8Array(12e6) }'),
      '12000000',
      'an upload beyond the credit',
    );
    t.equal(await text('/size', '{ method: "POST" }'), '0');
    t.equal(target.seen.at(-1).headers['content-length'], '0');
    t.equal(await text('/size', '{ method: "HEAD" }'), '');
    t.equal(await text('/gzip'), 'unpacked');
    t.equal((await text('/br')).length, 1e6);
    t.equal(await inFrame(page, `fetch('/304').then((r) => r.status)`), 304);
    t.equal(await text('/cut'), 'TypeError', 'half a body is no success');
    t.equal(
      await inFrame(page, `fetch('/silent').then((r) => r.body.cancel().then(() => r.status))`),
      200,
      'headers need no body',
    );
    await text('/size', `{ headers: { 'x-long': 'a b'.repeat(3000) } }`);
    t.equal(target.seen.at(-1).headers['x-long'], 'a b'.repeat(3000));

    for (let round = 0; round < 3; round++) {
      t.equal(
        await text('/hang-up'),
        'bye',
        'a connection that the site closed while idle is not used again',
      );
      await until(() => hungUp.closed);
    }

    t.same(await inFrame(page, ECHO), ECHOED);
    t.match(target.seen.at(-1).headers, { cookie: 'who=me', origin: target.url.slice(0, -1) });

    await inFrame(page, `document.cookie = 'who=é%41'`);
    await navigate(page, `${target.url.replace('//', '//ada:p%40ss@')}private`);
    t.match(target.seen.at(-1).headers, {
      authorization: `Basic ${btoa('ada:p@ss')}`,
      cookie: Buffer.from('who=é%41').toString('latin1'),
    });

    const port = await closedPort();
    t.match(await navigate(page, `http://127.0.0.1:${port}/`), { layer: 'destination', code: 'refused' });
    for (const host of ['127.0.0.1', 'app.localhost']) {
      t.match(
        await navigate(page, `http://${host}:${server.port}/`),
        { layer: 'policy', message: /own/ },
        host,
      );
    }
  });
}

/** libcurl.js has no call that adds a root, so the test writes its own over one of those in the wasm. */
function libcurlTrusting(pem) {
  const wasm = readFileSync(`${repoRoot}dist/web/libcurl/libcurl.wasm`);
  const ours = new X509Certificate(pem).raw;
  for (let at = 0; ; at++) {
    at = wasm.indexOf(Buffer.from([0x30, 0x82, 0x05]), at);
    try {
      new X509Certificate(wasm.subarray(at, at + 4 + wasm.readUInt16BE(at + 2)));
    } catch (error) {
      if (at < 0) throw error;
      continue;
    }
    ours.copy(wasm, at);
    return wasm;
  }
}

await t.test('HTTPS', async (t) => {
  const [trusted, untrusted] = [makeCertificate(t), makeCertificate(t, ['localhost', 'other.test'])];
  const dir = tempDir(t, { 'public/libcurl/libcurl.wasm': libcurlTrusting(trusted.ca) });
  const proxy = await serveCli(t, [dir, '--allow-private'], { env: { NODE_EXTRA_CA_CERTS: trusted.caFile } });
  for (const { engine, transport } of PAIRS.slice(0, 3)) {
    const [good, bad] = [await site(t, routes, trusted), await site(t, routes, untrusted)];
    const page = await coldPage(t, browser);
    await mountFrame(page, proxy.url, { engine, transport, roots: [trusted.ca] });
    t.equal(await navigate(page, `${good.url}secure`), null, transport);
    t.equal(await inFrame(page, 'document.title + location.protocol'), '/securehttps:');
    t.equal(
      await inFrame(
        page,
        `fetch('/size', { method: 'POST', body: new Uint8Array(1e6) }).then((r) => r.text())`,
      ),
      '1000000',
    );
    t.equal(await inFrame(page, `fetch('/br').then((r) => r.text()).then((text) => text.length)`), 1e6);
    t.same(await inFrame(page, ECHO), ECHOED);
    t.match(
      await navigate(page, bad.url),
      { layer: 'destination', code: 'certificate' },
      `${transport} refuses an untrusted certificate`,
    );
    t.same(bad.seen, []);

    const odd = tls.createServer({ cert: trusted.cert, key: trusted.key }, (socket) =>
      serveOddResponse(socket.on('error', () => {})),
    );
    await navigate(page, `https://localhost:${await listen(t, odd)}/`);
    for (const name of ['a space in a name', 'no colon, and no name', 'blank lines first']) {
      const index = ODD_RESPONSES.findIndex((row) => row[0] === name);
      t.equal(await inFrame(page, `fetch('/${index}').then((r) => r.text(), String)`), 'hi', name);
    }
  }
});
