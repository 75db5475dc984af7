// A server as the guides have you make it, on the framework named in the argument.
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { server as wisp } from '@mercuryworkshop/wisp-js/server';
import { createBareServer } from '@tomphttp/bare-server-node';

const folder = (name) => fileURLToPath(new URL(`../../node_modules/${name}/dist`, import.meta.url));
const MOUNTS = {
  '/': fileURLToPath(new URL('../../public', import.meta.url)),
  '/scram/': folder('@mercuryworkshop/scramjet'),
  '/uv/': folder('@titaniumnetwork-dev/ultraviolet'),
  '/baremux/': folder('@mercuryworkshop/bare-mux'),
  '/epoxy/': folder('@mercuryworkshop/epoxy-transport'),
};

async function onExpress() {
  const { default: express } = await import('express');
  const app = express();
  for (const [prefix, root] of Object.entries(MOUNTS)) app.use(prefix, express.static(root));
  return app;
}

async function onFastify() {
  const app = (await import('fastify')).default();
  const { default: files } = await import('@fastify/static');
  for (const [prefix, root] of Object.entries(MOUNTS))
    app.register(files, { prefix, root, decorateReply: prefix === '/' });
  return (await app.ready()).routing;
}

const site = await (process.argv[2] === 'express' ? onExpress() : onFastify());
const bare = createBareServer('/bare/');
const server = createServer((request, response) =>
  bare.shouldRoute(request) ? bare.routeRequest(request, response) : site(request, response),
);
server.on('upgrade', (request, socket, head) =>
  bare.shouldRoute(request)
    ? bare.routeUpgrade(request, socket, head)
    : wisp.routeRequest(request, socket, head),
);
server.listen(0, '127.0.0.1', () => console.log(`http://localhost:${server.address().port}/`));
