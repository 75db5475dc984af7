// What a site's faults do to the generated reverse proxies, and what those write down.
import { once } from 'node:events';
import t from 'tap';
import { Agent, request } from 'undici';
import { deploy } from '../helpers/deployment.js';
import { needs } from '../helpers/programs.js';
import { target } from '../helpers/relays.js';
import { startRedis } from '../helpers/sessions.js';
import { until } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const HEAD = 'HTTP/1.1 200 OK\r\nContent-Type: image/png\r\nContent-Length: 100\r\n';
const FAULTS = {
  'a reset after the headers': (socket) => socket.write(`${HEAD}\r\n`, () => socket.resetAndDestroy()),
  'a close after the headers': (socket) => socket.end(`${HEAD}\r\n`),
  'a reset in the body': (socket) => socket.write(`${HEAD}\r\nhalf`, () => socket.resetAndDestroy()),
  'headers past every buffer': (socket) => socket.end(`${HEAD}Link: ${'"'.repeat(90_000)}\r\n\r\n`),
};

for (const kind of ['nginx', 'caddy']) {
  await t.test(`behind ${kind}`, needs(kind, 'redis-server', 'openssl'), async (t) => {
    const certificate = makeCertificate(t);
    const sessions = { enabled: true, store: (await startRedis(t)).url };
    const settings = { basePath: '/web/', sessions, ...OPEN_POLICY };
    const { url, servers, front } = await deploy(t, kind, certificate, { settings, replicas: 2 });
    const dispatcher = new Agent({ connect: { ca: certificate.ca }, maxHeaderSize: 1 << 20 });
    t.teardown(() => dispatcher.destroy());
    const get = async (path, init) => {
      const { statusCode, body } = await request(url + path, { dispatcher, ...init });
      return { status: statusCode, text: await body.text() };
    };
    const id = (await get('newsession')).text;
    await get(`editsession?id=${id}&enableShuffling=0`);
    const routes = (port) => [
      [`${id}/http://127.0.0.1:${port}/secret-path`, {}],
      ['bare/v3/', { 'x-bare-url': `http://127.0.0.1:${port}/`, 'x-bare-headers': '{}' }],
    ];

    for (const [fault, respond] of Object.entries(FAULTS)) {
      const port = await target(t, (socket) => socket.once('data', () => respond(socket)));
      for (const [path, headers] of routes(port)) {
        await get(path, { headers }).catch(() => {});
        t.equal((await get('healthz')).status, 200, `others are served after ${fault}`);
      }
    }

    const sockets = [];
    const silent = await target(t, (socket) => socket.once('data', () => sockets.push(socket)));
    for (const [path, headers] of routes(silent)) {
      const abort = new AbortController();
      get(path, { headers, signal: abort.signal }).catch(() => {});
      const socket = await until(() => sockets.pop());
      abort.abort();
      await t.resolves(once(socket, 'close', { signal: AbortSignal.timeout(5000) }), 'an abort gets through');
    }

    for (const server of servers) {
      server.child.kill('SIGKILL');
      await server.done;
    }
    const referer = `${url}${id}/http://site.test/`;
    t.equal((await get(`${id}/http://site.test/secret-path`, { headers: { referer } })).status, 502);
    await get('../elsewhere', { headers: { referer } });
    await front.stop();
    t.notMatch(
      front.output.stderr + front.output.stdout,
      new RegExp(`${id}|secret-path`),
      'the log is clean',
    );
  });
}
