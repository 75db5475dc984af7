import { once } from 'node:events';
import { connect } from 'node:net';
import t from 'tap';
import { loadConfig } from '../../dist/config/load.js';
import { createContext } from '../../dist/server/context.js';
import { errorHandler, createFastify } from '../../dist/server/fastify.js';
import { explainListenError } from '../../dist/server/listen.js';
import { createLogger } from '../../dist/server/log.js';
import { start } from '../helpers/cli.js';
import { accepts } from '../helpers/nginx.js';
import { needs } from '../helpers/programs.js';
import { bare, MIB, serveOpen } from '../helpers/relays.js';
import { serve, tempDir, until } from '../helpers/server.js';
import { site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

/** A raw connection, and all that it has received so far. */
function raw(t, port) {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1');
  const received = { text: '' };
  socket.on('data', (text) => (received.text += text));
  t.teardown(() => socket.destroy());
  return { socket, received };
}

t.test('basePath', async (t) => {
  const { url, port } = await serve(t, { basePath: 'tools/web' });
  t.equal(url, `http://localhost:${port}/tools/web/`);
  t.equal((await fetch(`${url}healthz`)).status, 200);

  const bare = await fetch(`${url.slice(0, -1)}?url=a%2Fb?c`, { redirect: 'manual' });
  t.same([bare.status, bare.headers.get('location')], [308, '/tools/web/?url=a%2Fb?c'], 'the last slash');

  for (const path of ['/', '/healthz', '/bare/', '/proxyctl/client.js', '/tools/webx']) {
    const outside = await fetch(new URL(path, url));
    t.same([outside.status, await outside.text()], [404, 'Not found. This server is at /tools/web/\n'], path);
  }
});

t.test('an offer of h2c is declined, and the connection goes on', needs('curl'), async (t) => {
  const { url, port } = await serve(t, {}, { password: 'sesame' });
  const curl = async (...args) =>
    (await start('curl', ['-sS', '--noproxy', '*', '--http2', ...args]).done).stdout;
  const twice = await curl('-w', ' %{http_version} %{num_connects};', `${url}healthz`, `${url}healthz`);
  t.equal(twice, '{"ok":true} 1.1 1;{"ok":true} 1.1 0;');

  const { socket, received } = raw(t, port);
  const body = '{"password":"sesame"}';
  const headers = `Host: localhost\r\nConnection: Upgrade\r\nUpgrade: h2c\r\nContent-Type: application/json`;
  socket.write(
    `POST /proxyctl/token HTTP/1.1\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body.slice(0, 5)}`,
  );
  await fetch(`${url}healthz`);
  socket.write(body.slice(5));
  t.match(await until(() => received.text), /^HTTP\/1.1 200 /, 'a body in two parts arrives whole');
});

t.test('and over TLS', needs('curl', 'openssl'), async (t) => {
  const { certFile, keyFile, caFile } = makeCertificate(t);
  const { url } = await serve(t, { cert: certFile, key: keyFile });
  const offer = ['-H', 'Connection: Upgrade', '-H', 'Upgrade: h2c'];
  const { stdout } = await start('curl', [
    '-sS',
    '--noproxy',
    '*',
    '--cacert',
    caFile,
    ...offer,
    `${url}healthz`,
  ]).done;
  t.equal(stdout, '{"ok":true}');
});

t.test('a WebSocket at a wrong path is a 404', async (t) => {
  const { socket, received } = raw(t, (await serve(t)).port);
  socket.write(
    'GET /nowhere HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: WebSocket\r\n\r\n',
  );
  await once(socket, 'end');
  t.match(received.text, /^HTTP\/1.1 404 .*no WebSocket at this path/s);
});

t.test('an error shows no stack and no path, in the response or at the default log level', async (t) => {
  const logs = [];
  const log = createLogger('info', { write: (line) => logs.push(line) });
  const app = createFastify(createContext(loadConfig({ dir: tempDir(t), env: {} }), log));
  t.teardown(() => app.close());
  app.setErrorHandler(errorHandler(log));
  app.all('/:id', () => Promise.reject(new Error('Cannot open /srv/secret')));

  const failed = await app.inject('/session-id?pwd=sesame');
  t.same([failed.statusCode, failed.body], [500, 'Internal Server Error\n']);
  t.has(JSON.parse(logs[0]), { level: 'error', route: '/:id' });
  t.notMatch(logs.join(''), /secret|session-id|sesame/);

  const headers = { 'content-type': 'application/json' };
  for (const request of ['/%E0%<b>', { method: 'POST', url: '/x', headers, body: '{' }]) {
    const refused = await app.inject(request);
    t.same([refused.statusCode, refused.body], [400, 'Bad Request\n']);
  }
});

t.test('a forbidden port and a wrong host are explained', async (t) => {
  const config = loadConfig({ dir: tempDir(t), env: { PORT: '80', HOST: 'my-laptop' } });
  const explain = (syscall, code) =>
    explainListenError(Object.assign(new Error(), { syscall, code }), config);
  t.match(explain('listen', 'EACCES'), { message: /port 80/, fix: /below 1024.*--port 8080/ });
  t.match(explain('listen', 'EADDRNOTAVAIL'), {
    message: /my-laptop \(from HOST\) is not an address/,
    fix: /--host/,
  });
  t.match(explain('getaddrinfo', 'ENOTFOUND'), { message: /my-laptop \(from HOST\) has no address/ });
  t.equal(explain('open', 'EACCES').name, 'Error', "a file's error is not the port's");
});

t.test('close does not wait for a client that says nothing', async (t) => {
  const server = await serve(t);
  const { socket } = raw(t, server.port);
  await fetch(`${server.url}healthz`);
  await Promise.all([once(socket, 'close'), server.close()]);
  await t.rejects(fetch(`${server.url}healthz`));
});

t.test('a drain lets a request finish whole', async (t) => {
  const server = await serveOpen(t, { drainSeconds: 3600 });
  let finish;
  const { url } = await site(t, {
    '/': (_request, response) => {
      response.write('begun');
      finish = () => response.end(Buffer.alloc(8 * MIB));
    },
  });
  const { response } = await bare(server, url);
  const drained = server.drain();
  t.notOk(await accepts(server.port));
  finish();
  t.equal((await response.arrayBuffer()).byteLength, 'begun'.length + 8 * MIB);
  await drained;
});
