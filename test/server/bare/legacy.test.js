// Versions 1 and 2. bare-server-node, which old front ends were written against, serves the same requests.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createBareServer } from '@tomphttp/bare-server-node';
import t from 'tap';
import { WebSocketServer } from 'ws';
import { openSocket, released, serveOpen } from '../../helpers/relays.js';
import { listen } from '../../helpers/server.js';

const site = createServer(({ url, headers }, response) => {
  response.writeHead(201, 'Made', { 'X-Seen': `${url} ${headers['x-sent']} ${headers['x-mine']}` }).end('hi');
});
new WebSocketServer({ server: site })
  .on('headers', (headers) => headers.push('Set-Cookie: a=1'))
  .on('connection', (ws) => ws.on('message', (data) => ws.send(`${data}!`)));
const port = await listen(t, site);
const ours = await serveOpen(t);
const stock = Object.assign(createBareServer('/bare/', { blockLocal: false }), { rateLimiter: undefined });
t.teardown(() => stock.close());
const stockServer = createServer((request, response) => stock.routeRequest(request, response));

const remote = (protocol) => ({ host: '127.0.0.1', port, protocol, path: '/a?b' });
const sent = { Host: `127.0.0.1:${port}`, 'X-Sent': '1' };
const upgrading = { ...sent, Upgrade: 'websocket', Connection: 'Upgrade' };
const bareHeaders = (protocol, headers) => ({
  ...Object.fromEntries(Object.entries(remote(protocol)).map(([name, value]) => [`x-bare-${name}`, value])),
  'x-bare-headers': JSON.stringify(headers),
});

async function echoes(t, url, protocol) {
  const ws = await openSocket(t, url, { protocol });
  ws.send('hi');
  t.equal(String((await once(ws, 'message'))[0]), 'hi!');
  ws.close();
}

for (const [name, url] of [
  ['proxyctl', ours.url],
  ['bare-server-node', `http://127.0.0.1:${await listen(t, stockServer)}/`],
]) {
  await t.test(`requests, on ${name}`, async (t) => {
    for (const [version, forward] of [
      ['v1', '["X-Mine"]'],
      ['v2', 'X-Mine'],
    ]) {
      const headers = { ...bareHeaders('http:', sent), 'x-bare-forward-headers': forward, 'x-mine': '2' };
      const response = await fetch(`${url}bare/${version}/`, { headers });
      const told = (name) => response.headers.get(`x-bare-${name}`);
      t.same(
        [
          response.status,
          told('status'),
          told('status-text'),
          JSON.parse(told('headers'))['X-Seen'],
          await response.text(),
        ],
        [200, '201', 'Made', '/a?b 1 2', 'hi'],
      );
      if (name !== 'proxyctl') continue;
      const refused = await fetch(`${url}bare/${version}/`, { headers: { ...headers, 'x-bare-port': 'x' } });
      t.match(await refused.json(), { code: 'INVALID_BARE_HEADER', id: 'request.headers.x-bare-port' });
    }
  });
}

t.test('WebSockets', async (t) => {
  const ours = await serveOpen(t);
  const ask = (path, headers) => fetch(`${ours.url}bare/${path}`, { headers });
  const first = await (await ask('v1/ws-new-meta')).text();
  const forward_headers = ['sec-websocket-key', 'sec-websocket-version'];
  const data = JSON.stringify({ remote: remote('ws:'), headers: upgrading, forward_headers, id: first });
  await echoes(t, `${ours.url}bare/v1/`, ['bare', encodeURIComponent(data)]);
  t.same((await (await ask('v1/ws-meta', { 'x-bare-id': first })).json()).headers['Set-Cookie'], ['a=1']);

  const second = await (await ask('v2/ws-new-meta', bareHeaders('ws:', upgrading))).text();
  await echoes(t, `${ours.url}bare/v2/`, second);
  const { headers } = await ask('v2/ws-meta', { 'x-bare-id': second });
  t.same(
    [headers.get('x-bare-status'), JSON.parse(headers.get('x-bare-headers'))['Set-Cookie']],
    ['101', ['a=1']],
  );
  await t.rejects(openSocket(t, `${ours.url}bare/v2/`, { protocol: second }), { status: 400 });
  await released(ours);
});

t.test('the password and the policy hold', async (t) => {
  const server = await serveOpen(t, { policy: { allowPrivate: false } }, { password: 'sesame' });
  const login = { authorization: 'Bearer sesame' };
  const ask = (path, headers) => fetch(`${server.url}bare/${path}`, { headers });
  for (const path of ['v1/', 'v2/', 'v1/ws-new-meta', 'v2/ws-meta']) t.equal((await ask(path)).status, 401);
  t.equal((await (await ask('v2/', { ...login, ...bareHeaders('http:', {}) })).json()).id, 'policy.loopback');
  const protocol = await (await ask('v2/ws-new-meta', { ...login, ...bareHeaders('ws:', {}) })).text();
  await t.rejects(openSocket(t, `${server.url}bare/v2/`, { protocol }), { status: 401 });
  await t.rejects(openSocket(t, `${server.url}bare/v2/`, { protocol, headers: login }), {
    message: 'policy.loopback',
  });
});
