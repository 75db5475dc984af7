import { createServer } from 'node:http';
import express from 'express';
import Fastify from 'fastify';
import { attach, fastifyProxyctl } from 'proxyctl';
import t from 'tap';
import { WebSocketServer } from 'ws';
import { loadConfig } from '../../../dist/config/load.js';
import { SiteHosts } from '../../../dist/server/sites/hosts.js';
import { LABEL, loopbackClient } from '../../helpers/hosts.js';
import { listen, serve, tempDir } from '../../helpers/server.js';
import { makeCertificate } from '../../helpers/tls.js';
import { checkSiteHost, PASSWORD as password, SITES_HOST as sitesHost } from './tools.js';

const sessions = { enabled: true, store: tempDir(t) };
const OPTIONS = { sitesHost, password, sessions, logLevel: 'disabled' };

t.test('which names are site hosts', async (t) => {
  const hosts = new SiteHosts({ sitesHost: 'example.test', publicUrl: 'https://www.example.test/' });
  for (const name of ['a.example.test', 'A.Example.TEST.:443', 'https://a.b.example.test:8443'])
    t.equal(hosts.above(name), 'example.test', name);
  t.equal(hosts.above('a.proxy.localhost:8080'), 'proxy.localhost');
  for (const name of [
    'example.test',
    'www.example.test',
    'anexample.test',
    'a.example.test.other',
    undefined,
  ])
    t.equal(hosts.above(name), undefined, name);
});

t.test('a server of our own, with its own certificate', async (t) => {
  const { ca, certFile: cert, keyFile: key } = makeCertificate(t, [sitesHost, `*.${sitesHost}`]);
  const { port, logs } = await serve(t, { sitesHost, sessions, cert, key }, { password });
  await checkSiteHost(t, loopbackClient(t, ca), `https://${sitesHost}:${port}/`);
  t.notMatch(logs.join(''), 'does not cover');

  const plain = makeCertificate(t, [sitesHost]);
  const lacking = await serve(t, { sitesHost, cert: plain.certFile, key: plain.keyFile });
  t.match(lacking.logs.join(''), 'does not cover *.proxy.test');
});

t.test('a server of our own, under a subpath, behind a proxy', async (t) => {
  const settings = { sitesHost, sessions, basePath: '/tools/web/', trustProxy: true };
  const { port } = await serve(t, settings, { password });
  const client = loopbackClient(t);
  await checkSiteHost(t, client, `http://${sitesHost}:${port}/tools/web/`);
  const page = await client.ask(`http://${sitesHost}:${port}/tools/web/`);
  t.match(page.body, "frame-src 'self' blob: *.proxy.test:*", 'the front end may frame them');
  const forwarded = { 'x-forwarded-host': `${LABEL}.${sitesHost}` };
  t.equal((await client.ask(`http://127.0.0.1:${port}/tools/web/healthz`, forwarded)).status, 404);
});

t.test('a relay with no front end has no site hosts', async (t) => {
  const { port } = await serve(t, { sitesHost, relayOnly: true });
  const { ask } = loopbackClient(t);
  for (const path of ['__proxyctl/worker.js', 'bare/'])
    t.equal((await ask(`http://${LABEL}.${sitesHost}:${port}/${path}`)).status, 404);
});

for (const basePath of ['/', '/tools/web/']) {
  t.test(`attach at ${basePath}`, async (t) => {
    const server = createServer(express().use((_request, response) => response.send('host')));
    new WebSocketServer({ server, path: '/chat' });
    const proxy = await attach(server, { ...OPTIONS, basePath });
    const port = await listen(t, server);
    const client = loopbackClient(t);
    await checkSiteHost(t, client, `http://${sitesHost}:${port}${basePath}`, ['/account', '/chat']);
    t.equal((await client.ask(`http://${sitesHost}:${port}/account`)).body, 'host');
    await proxy.close();
    t.equal(
      (await client.ask(`http://${LABEL}.${sitesHost}:${port}/`)).body,
      'host',
      'close gives them back',
    );
  });

  t.test(`the plugin at ${basePath}, in a scope, behind the host's hooks`, async (t) => {
    const app = Fastify({ forceCloseConnections: true });
    t.teardown(() => app.close());
    app.addHook('onRequest', async (_request, { raw }) => void raw.setHeader('x-frame-options', 'DENY'));
    app.all('/account', async () => 'host');
    new WebSocketServer({ server: app.server, path: '/chat' });
    await app.register((scope) => scope.register(fastifyProxyctl, OPTIONS), {
      prefix: basePath.slice(0, -1),
    });
    await app.listen({ host: '127.0.0.1', port: 0 });
    const { port } = app.server.address();
    const client = loopbackClient(t);
    await checkSiteHost(t, client, `http://${sitesHost}:${port}${basePath}`, ['/account', '/chat']);
    t.equal((await client.ask(`http://${sitesHost}:${port}/account`)).body, 'host');
  });
}

t.test("the plugin takes a site host's request that does not come through app.server", async (t) => {
  const app = Fastify();
  t.teardown(() => app.close());
  app.get('/account', async () => 'host');
  await app.register(fastifyProxyctl, { ...OPTIONS, prefix: '/proxy' });
  const get = (url) => app.inject({ url, headers: { host: `${LABEL}.${sitesHost}` } });
  t.equal((await get('/account')).statusCode, 404);
  t.equal((await get('/__proxyctl/ping')).json().basePath, '/proxy/');
});

t.test('a sitesHost that cannot work is refused with its cause', async (t) => {
  const dir = tempDir(t);
  const load = (settings) => loadConfig({ dir, env: {}, settings });
  const publicUrl = 'https://proxy.test';
  const names = [
    '*.proxy.test',
    'https://proxy.test',
    'proxy.test:8443',
    'localhost',
    '192.0.2.1',
    'a..test',
  ];
  for (const name of [
    ...names,
    '-a.test',
    'bücher.test',
    `${'a'.repeat(64)}.test`,
    `${'a.'.repeat(110)}test`,
  ])
    t.throws(() => load({ sitesHost: name }), /"sitesHost" must be a domain name such as/, name);
  t.equal(load({ sitesHost: ' Proxy.TEST ' }).sitesHost, sitesHost);

  t.throws(() => load({ sitesHost, publicUrl: 'http://proxy.test' }), /needs HTTPS/);
  t.throws(() => load({ sitesHost: 'a.localhost', publicUrl }), /to their own machine/);
  t.throws(() => load({ sitesHost, publicUrl: 'https://runtime.proxy.test' }), /another name/);
  t.throws(() => load({ engine: 'isolated', publicUrl }), /needs "sitesHost"/);
  t.throws(
    () => load({ sitesHost, allowedOrigins: ['https://app.proxy.test'] }),
    /such as sites\.proxy\.test/,
  );
  t.ok(load({ sitesHost, publicUrl: 'https://www.proxy.test', allowedOrigins: [publicUrl, '*', 'null'] }));
  t.ok(load({ engine: 'isolated', publicUrl: 'http://localhost:8080' }));
});
