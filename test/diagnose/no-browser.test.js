// What doctor makes of a site from its files alone, where it must not claim more than they show.
import t from 'tap';
import { doctor } from '../../dist/diagnose/index.js';
import { stockSite } from '../helpers/stock.js';
import { swap, upgrading } from './fixtures/deploy.js';
import { checkOf, failsOnly, isHealthy, textOf, TIMEOUT } from './tools.js';

const examine = async (t, site) =>
  doctor({ target: (await stockSite(t, site)).url, browser: false, timeout: TIMEOUT });

const relayAt = (path) => (request, socket) => {
  if (request.url !== path) return Boolean(socket.end());
  request.url = '/wisp/';
};

function warns(t, report, id, says) {
  isHealthy(t, report);
  t.equal(checkOf(report, id).status, 'warn');
  t.match(textOf(checkOf(report, id)), says);
}

t.test("a relay at a path of the owner's naming is found", async (t) => {
  const files = { '/app.js': swap("'/wisp/'", "'/live/'") };
  isHealthy(t, await examine(t, { files, onUpgrade: relayAt('/live/') }), ['wisp']);
});

t.test('a relay whose URL is computed is not failed on a guess', async (t) => {
  const files = { '/app.js': swap("'/wisp/'", `atob('${btoa('/live/')}')`) };
  warns(t, await examine(t, { files, onUpgrade: relayAt('/live/') }), 'wisp.handshake', /guess[^]*--wisp/);
});

t.test('a missing script fails only when a part of the proxy is missing with it', async (t) => {
  const files = { '/index.html': swap('</head>', '<script src="/stats.js"></script></head>') };
  warns(t, await examine(t, { files }), 'assets.present', /stats\.js/);
  failsOnly(t, await examine(t, { files: { '/app.js': null } }), 'assets.present', /app\.js/);
});

t.test('a script that this Node cannot parse is a warning', async (t) => {
  warns(
    t,
    await examine(t, { files: { '/app.js': (text) => `${text}}` } }),
    'assets.content',
    /app\.js does not parse/,
  );
});

t.test('a prefix that is not a path from the root', async (t) => {
  const files = { '/app.js': swap("'/scramjet/'", "'scramjet/'") };
  failsOnly(t, await examine(t, { files }), 'worker.scope', /prefix: '\/scramjet\/'/);
});

t.test("one worker's scope is not held against a prefix that another may have", async (t) => {
  const files = {
    '/app.js': (text) => `navigator.serviceWorker.register('/uv/sw.js', { scope: '/uv/other/' });${text}
    navigator.serviceWorker.register('/uv/sw.js?2');`,
  };
  isHealthy(t, await examine(t, { engine: 'ultraviolet', files }), ['wisp']);
});

t.test('a relay that refuses loopback, and hangs up on what it has not read', async (t) => {
  const onRequest = (request) => request.method === 'POST' && Boolean(request.socket.destroy());
  const report = await examine(t, { transport: 'bare', bare: { blockLocal: true }, onRequest });
  isHealthy(t, report, ['bare.handshake']);
  t.match(checkOf(report, 'bare.roundtrip'), { status: 'skip', summary: /as it should/ });
});

t.test('a gate that knows the page by a cookie shuts out the Bare transport, which sends none', async (t) => {
  const onRequest = (request, response) => {
    if (request.url === '/') response.setHeader('set-cookie', 'in=1');
    else if (!request.headers.cookie) return Boolean(response.writeHead(403).end());
  };
  failsOnly(t, await examine(t, { transport: 'bare', onRequest }), 'bare.handshake', /neither cookies/);
  isHealthy(t, await examine(t, { onRequest }), ['wisp']);
});

t.test('a relay that reaches nothing fails, if the one beside it does reach the listener', async (t) => {
  const [GREETING, CONNECT, CLOSE, REFUSED] = [Buffer.from([3, 0, 0, 0, 0, 127, 0, 0, 0]), 1, 4, 0x44];
  const refuse = upgrading((socket) => {
    socket.on(
      'message',
      (packet) =>
        packet[0] === CONNECT && socket.send(Buffer.from([CLOSE, ...packet.subarray(1, 5), REFUSED])),
    );
    socket.send(GREETING);
  });
  const onUpgrade = (request, ...rest) => request.url === '/wisp/' && refuse(request, ...rest);
  failsOnly(t, await examine(t, { onUpgrade }), 'wisp.roundtrip', /does not carry/);
  warns(t, await examine(t, { onUpgrade, bare: null }), 'wisp.roundtrip', /container/);
});

t.test('a relay that closes at once is not taken for none', async (t) => {
  const report = await examine(t, { onUpgrade: upgrading((socket) => socket.close()) });
  failsOnly(t, report, 'wisp.handshake', /takes the WebSocket/);
});
