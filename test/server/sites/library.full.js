// The isolated engine in a browser, inside another application.
import { createServer } from 'node:http';
import express from 'express';
import Fastify from 'fastify';
import { attach, fastifyProxyctl } from 'proxyctl';
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../../helpers/browser.js';
import { listen } from '../../helpers/server.js';
import { OPEN_POLICY, site } from '../../helpers/site.js';

const OPTIONS = { basePath: '/proxy/', logLevel: 'disabled', ...OPEN_POLICY };
const browser = await launch(t);

const HOSTS = {
  async attach(t) {
    const server = createServer(express().use((_request, response) => response.send('host')));
    const proxy = await attach(server, OPTIONS);
    t.teardown(() => proxy.close());
    return listen(t, server);
  },
  async plugin(t) {
    const app = Fastify({ forceCloseConnections: true });
    t.teardown(() => app.close());
    app.addHook('onRequest', async (_request, { raw }) => void raw.setHeader('x-frame-options', 'DENY'));
    await app.register(fastifyProxyctl, OPTIONS);
    await app.listen({ host: '127.0.0.1', port: 0 });
    return app.server.address().port;
  },
};

for (const [name, start] of Object.entries(HOSTS)) {
  t.test(name, async (t) => {
    const [port, { url }, page] = await Promise.all([start(t), site(t), coldPage(t, browser)]);
    await mountFrame(page, `http://localhost:${port}/proxy/`, { engine: 'isolated', transport: 'bare' });
    t.equal(await navigate(page, `${url}page`), null);
    t.same(await inFrame(page, '[location.href, document.title]'), [`${url}page`, '/page']);
  });
}
