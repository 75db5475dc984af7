// Stock deployments: healthy ones in the many shapes that guides give them, and ones with a single fault.
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';
import { startNginx } from '../helpers/nginx.js';
import { listen } from '../helpers/server.js';
import { stockFile, stockFrontEnd, stockSite } from '../helpers/stock.js';
import { makeCertificate } from '../helpers/tls.js';
import { INSECURE_HOST } from './tools.js';

const UV = { engine: 'ultraviolet' };
const BARE = { engine: 'ultraviolet', transport: 'bare' };
const LOGIN = '<!doctype html><form method="post"><input type="password" name="p"></form>';

/** Edits a file, and throws if there is nothing to edit. */
export const swap =
  (...pairs) =>
  (text) => {
    for (let at = 0; at < pairs.length; at += 2) {
      const edited = text.replace(pairs[at], () => pairs[at + 1]);
      if (edited === text) throw new Error(`The fixture has no ${pairs[at]}.`);
      text = edited;
    }
    return text;
  };
const app = (...pairs) => ({ '/app.js': swap(...pairs) });
const uvConfig = (...pairs) => ({ '/uv/uv.config.js': swap(...pairs) });
const page = (...pairs) => ({ '/index.html': swap(...pairs) });

const withHeaders = (pattern, headers) => (request, response) => {
  if (pattern.test(request.url)) response.setHeaders(new Map(Object.entries(headers)));
};
const answering =
  (pattern, status, headers, body = '') =>
  (request, response) =>
    pattern.test(request.url) && Boolean(response.writeHead(status, headers).end(body));
export const upgrading = (onSocket) => (request, socket, head) => {
  new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, onSocket);
  return true;
};

const SET = /if \(!\(await connection.getTransport\(\)\)\) await /;
const SET_LINE = /if \(!\(await connection.getTransport.*/;
const SUBMIT = /document.getElementById\('form'\)[^]*/;
const NAVIGATE = "document.getElementById('frame').src = proxied(url);";

export const UPGRADES =
  'proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;';
const ROOMY = 'proxy_buffer_size 32k; proxy_buffers 4 32k;';

/** A real nginx before `port`. */
export function nginxBefore(
  t,
  port,
  {
    server = 'large_client_header_buffers 4 32k;',
    location = UPGRADES + ROOMY,
    path = '/',
    to = '',
    host = '$http_host',
  } = {},
) {
  const block = (own) => `server { listen 127.0.0.1:${own}; ${server.replace('PORT', port)}
    location ${path} { proxy_pass http://127.0.0.1:${port}${to}; proxy_set_header Host ${host}; ${location} } }`;
  return startNginx(t, block);
}

/** Starts a fixture, and gives its URL. Beside the options of stockSite, it may have `nginx`, `https` and `at`. */
export async function deploy(t, fixture) {
  const site = typeof fixture.site === 'function' ? await fixture.site(t) : fixture.site;
  const { port, url } = await stockSite(t, { ...site, tls: fixture.https && makeCertificate(t) });
  const front = fixture.nginx ? await nginxBefore(t, port, fixture.nginx) : { port, url };
  return fixture.at?.(front.port) ?? front.url;
}

const THROUGH = ['worker.registers', 'worker.routes', 'transport', 'rewrite'];

/** `passing` must really pass; `warns` must be warnings. */
export const HEALTHY = {
  'Scramjet on epoxy': {
    site: {},
    passing: ['page', 'assets', 'wisp', 'bare', ...THROUGH],
    warns: ['worker.links'],
  },
  'Ultraviolet on bare, behind nginx': {
    site: BARE,
    nginx: {},
    passing: ['page', 'assets', 'wisp', 'bare', ...THROUGH],
  },
  'a button and no form, all set up at load, and no Bare relay': {
    site: {
      ...UV,
      bare: null,
      wisp: 'wisp-server-node',
      files: {
        ...page(
          /<form.*<\/form>/,
          '<input id="wisp-server" value="x"><div><input id="q" placeholder="Search or enter a URL"><button>Go</button></div>',
        ),
        ...app(
          SUBMIT,
          `addEventListener('load', () => { startWorker(); connection.setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }]); });
          document.querySelector('button').onclick = () => { document.getElementById('frame').src = proxied(document.getElementById('q').value); };`,
        ),
      },
    },
    passing: ['page', 'wisp', ...THROUGH],
  },
  'modules, a landing page, other paths, and isolation headers': {
    site: {
      transport: 'bare',
      wisp: null,
      onRequest: withHeaders(/./, {
        'cross-origin-opener-policy': 'same-origin',
        'cross-origin-embedder-policy': 'require-corp',
      }),
      files: {
        '/index.html': '<!doctype html><a href="/about.html">About</a> <a href="/browse.html">Start</a>',
        '/browse.html': `<!doctype html><script src="/scram/scramjet.all.js"></script><form id="form"><input id="address"></form>
          <iframe id="frame"></iframe><script type="module" src="/app.js"></script>`,
        ...app(
          'const { ScramjetController }',
          "import * as BareMux from '/baremux/index.mjs';\nconst { ScramjetController }",
          "'/scramjet/'",
          "'/go/' + 'to/'",
        ),
      },
    },
    passing: ['page', 'assets', 'bare', ...THROUGH],
  },
  'a frame in a new blank tab, made when the worker has only been registered': {
    site: {
      files: app(
        /while \(worker.state.*/,
        '',
        NAVIGATE,
        'const frame = scramjet.createFrame(); open().document.body.append(frame.frame); frame.go(url);',
      ),
    },
    passing: ['page.visit', ...THROUGH],
  },
  'a library on another host, and a form that only its button submits': {
    async site(t) {
      const port = await listen(
        t,
        createServer((_request, response) =>
          response.end('self.byId = (id) => document.getElementById(id);'),
        ),
      );
      const files = {
        ...page(
          '</form>',
          '<button type="button" id="open">Go</button></form>',
          '</head>',
          `<script src="http://127.0.0.1:${port}/lib.js"></script></head>`,
        ),
        ...app(SUBMIT, "byId('open').onclick = () => go(byId('address').value);"),
      };
      return { ...BARE, files };
    },
    passing: ['page', ...THROUGH],
  },
  'a splash, terms, a decoy box, a tick, an icon to click, a question, and a pause': {
    site: {
      ...BARE,
      files: {
        ...page(
          /<form.*<\/form>/,
          `<dialog id="terms"><form method="dialog"><button>I agree</button></form></dialog>
          <main hidden><input type="search" autofocus placeholder="Search"></main>
          <nav hidden><form id="form"><input id="q"><input id="tick" type="checkbox" required>
          <input hidden><span id="icon" style="cursor: pointer">→</span></form></nav>`,
        ),
        ...app(
          SUBMIT,
          `setInterval(() => ads.refresh(), 250);
          setTimeout(() => { terms.showModal(); document.querySelectorAll('main, nav').forEach((part) => (part.hidden = false)); }, 2000);
          icon.addEventListener('click', () => tick.checked && confirm('Open it?') && setTimeout(() => go(q.value), 500));`,
        ),
      },
    },
    passing: ['page', ...THROUGH],
  },
  'a prompt, a second page in a new tab, and a relay that wants a cookie from a script': {
    site: {
      ...UV,
      bare: null,
      onUpgrade: (request, socket) => !request.headers.cookie && Boolean(socket.end()),
      files: {
        '/index.html': `<!doctype html><script>document.cookie = 'seen=1'</script>
          <button onclick="window.open('/view.html#' + prompt('Where to?'))">Open a site</button>`,
        '/view.html': stockFrontEnd('ultraviolet')['/index.html'].replace(/<form.*<\/form>/, ''),
        ...app(SUBMIT, 'go(location.hash.slice(1));'),
      },
    },
    passing: ['page', 'wisp', ...THROUGH],
  },
  "a box that takes doctor's address for a search": {
    site: {
      ...BARE,
      files: {
        '/results.html': '<!doctype html><p>Nothing found.',
        ...app('proxied(url);', "proxied(location.origin + '/results.html');"),
      },
    },
    passing: THROUGH,
    warns: ['page.visit'],
  },
  'no address box, with a transport set at load': {
    site: {
      ...UV,
      files: {
        '/tips.html': '<!doctype html><p>No box here either.',
        ...page(/<form.*<\/form>/, `<button onclick="location.href = '/tips.html'">Browsing tips</button>`),
        ...app(SUBMIT, "startWorker(); connection.setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }]);"),
      },
    },
    passing: THROUGH,
  },
  'relays that refuse private addresses, as a public server does': {
    site: { ...BARE, wisp: null, bare: { blockLocal: true } },
    passing: ['worker.routes', 'transport.set', 'transport.loads', 'rewrite', 'bare.burst', 'page.visit'],
    skips: ['bare.roundtrip', 'transport.request', 'transport.websocket'],
  },
  'faults only in parts that the page does not use': {
    site: {
      bare: { connectionLimiter: undefined },
      files: {
        '/scram/scramjet.sync.js': null,
        ...page(
          '</head>',
          '<script src="/stats.js"></script><link rel="stylesheet" href="/gone.css"></head>',
        ),
      },
    },
    passing: ['wisp', ...THROUGH],
    warns: ['assets.present', 'bare.burst'],
  },
  "stock libcurl, which fails a visitor's first request": {
    site: { ...UV, transport: 'libcurl' },
    passing: ['worker.routes', 'transport.set', 'transport.loads', 'rewrite'],
  },
  'an engine under names that doctor does not know': {
    site: {
      ...UV,
      onRequest(request, response) {
        const [, name] = /^\/x\/x\.(\w+\.js)$/.exec(request.url) ?? [];
        const file =
          request.url === '/x/sw.js' ? stockFile('/uv/sw.js') : name && stockFile(`/uv/uv.${name}`);
        if (!file) return false;
        const text = String(file)
          .replaceAll('__uv', '__x')
          .replaceAll('Ultraviolet', 'Xray')
          .replaceAll('UVServiceWorker', 'XWorker')
          .replaceAll('UVClient', 'XClient')
          .replace(/(['"/])uv\.(?=\w+\.js)/g, '$1x.');
        response
          .setHeader('content-type', 'text/javascript')
          .end(name === 'config.js' ? text.replaceAll(": '/", ": '/x/") : text);
        return true;
      },
      files: { ...page(/\/uv\/uv/g, '/x/x'), ...app(/__uv/g, '__x', '/uv/sw.js', '/x/sw.js') },
    },
    passing: ['page.visit', 'worker.registers', 'wisp', 'transport', 'rewrite.html', 'rewrite.js'],
    warns: ['page.engine'],
  },
};

const fault = (id, says, site, rest) => ({ id, says, site, ...rest });
/** A fault that doctor must also find with no browser. */
const plain = (id, says, site, rest) => fault(id, says, site, { ...rest, plain: true });

export const FAULTS = {
  // The page.
  'plain HTTP on another address': plain(
    'page.secure',
    /not a secure context/,
    {},
    { at: (port) => `http://${INSECURE_HOST}:${port}/` },
  ),
  'a certificate that nobody trusts': plain('page.certificate', /not trusted/, UV, { https: true }),
  'a login before the page': plain('page.login', /login stands before/, {
    onRequest: answering(/./, 401, { 'www-authenticate': 'Basic' }),
  }),
  'a gate before the worker and the relay': plain('page.login', /gate answers for 2 parts/, {
    ...BARE,
    onRequest: answering(/^\/(uv\/sw\.js|bare\/)/, 200, { 'content-type': 'text/html' }, LOGIN),
  }),
  'a policy that forbids workers': plain('page.policy', /worker-src/, {
    ...UV,
    onRequest: withHeaders(/^\/$/, { 'content-security-policy': "worker-src 'none'" }),
  }),
  "a policy on bare-mux's worker that forbids eval": plain('page.policy', /unsafe-eval/, {
    ...UV,
    onRequest: withHeaders(/worker/, { 'content-security-policy': "script-src 'self'" }),
  }),
  'a policy that forbids frames': fault('page.policy', /frame-src/, {
    ...BARE,
    onRequest: withHeaders(/^\/$/, { 'content-security-policy': "frame-src 'none'" }),
  }),
  'an isolation header on the page alone': fault('page.policy', /Cross-Origin-Embedder-Policy/, {
    ...BARE,
    onRequest: withHeaders(/^\/$/, { 'cross-origin-embedder-policy': 'require-corp' }),
  }),
  'a frame with a sandbox that keeps the worker out': fault(
    'page.policy',
    /sandbox without allow-same-origin/,
    {
      ...BARE,
      files: page('<iframe ', '<iframe sandbox="allow-scripts" '),
    },
  ),
  'the config loaded before the bundle': fault(
    'page.scripts',
    /Ultraviolet is not defined[^]*uv\.config\.js, line 3/,
    {
      ...BARE,
      files: page(
        /<script src="\/uv\/uv.bundle.js"><\/script>\s*<script src="\/uv\/uv.config.js"><\/script>/,
        '<script src="/uv/uv.config.js"></script><script src="/uv/uv.bundle.js"></script>',
      ),
    },
  ),
  'a box that sets everything up and opens nothing': fault('page.visit', /did not navigate/, {
    ...BARE,
    files: app(NAVIGATE, ''),
  }),
  'nginx with no server behind it': plain(
    'page.answers',
    /502[^]*proxy_pass/,
    { onRequest: (request) => Boolean(request.socket.destroy()) },
    { nginx: {} },
  ),

  // The files.
  'the wasm is missing': plain('assets.present', /scramjet\.wasm\.wasm answered 404/, {
    transport: 'bare',
    files: { '/scram/scramjet.wasm.wasm': null },
  }),
  "the wasm comes back as the site's HTML": plain('assets.present', /wasm came back as the site's own page/, {
    transport: 'bare',
    fallback: true,
    files: { '/scram/scramjet.wasm.wasm': null },
  }),
  'the wasm is cut short': plain('assets.content', /damaged/, {
    transport: 'bare',
    files: { '/scram/scramjet.wasm.wasm': stockFile('/scram/scramjet.wasm.wasm').subarray(0, 99_999) },
  }),
  'uv.client.js is missing, with no error on the page': plain('assets.present', /uv\.client\.js/, {
    ...BARE,
    files: { '/uv/uv.client.js': null },
  }),
  "the package's own config, whose paths are from the root": plain(
    'assets.present',
    /^\/uv\.\w+\.js answered 404/,
    { ...BARE, files: uvConfig(/'\/uv\/uv\./g, "'/uv.") },
  ),
  'the config names the wrong file': plain('assets.content', /is not the ultraviolet handler file/, {
    ...BARE,
    files: { '/uv/uv.handler.js': stockFile('/uv/uv.client.js') },
  }),
  "bare-mux's worker is missing": plain('assets.present', /baremux\/worker\.js/, {
    ...BARE,
    files: { '/baremux/worker.js': null },
  }),
  'the transport has the wrong type': plain(
    'assets.types',
    /index\.mjs is served as application\/octet-stream/,
    { ...BARE, onRequest: withHeaders(/\.mjs/, { 'content-type': 'application/octet-stream' }) },
  ),
  'the transport is not the module': plain('assets.content', /not an ES module/, {
    ...BARE,
    files: app('/baremod/index.mjs', '/baremod/index.js'),
  }),
  'a transport of the next major': plain(
    'assets.versions',
    /later major[^]*npm install @mercuryworkshop\/epoxy-transport@2/,
    {
      ...UV,
      files: {
        '/epoxy/index.mjs': swap(
          'async request(remote, method, body, headers, signal) {',
          'async request(remote, method, body, headers, signal) { const given = {}; for (let [key, value] of headers) given[key] = value; headers = given;',
        ),
      },
    },
  ),
  "a wasm of another release than Scramjet's bundle": plain('assets.versions', /another release/, {
    transport: 'bare',
    files: {
      '/scram/scramjet.wasm.wasm': Buffer.from(
        stockFile('/scram/scramjet.wasm.wasm').toString('latin1').replace('__wbg_new_', '__wbg_old_'),
        'latin1',
      ),
    },
  }),
  'a subpath, with files named from the root': plain('assets.present', /subpath[^]*'\/tools\//, BARE, {
    nginx: { path: '/tools/', to: '/' },
    at: (port) => `http://localhost:${port}/tools/`,
  }),

  // The worker.
  "the worker comes back as the site's HTML": plain('worker.script', /sw\.js came back as/, {
    transport: 'bare',
    fallback: true,
    files: { '/sw.js': null },
  }),
  'the worker has the wrong type': plain('worker.script', /text\/plain/, {
    ...BARE,
    onRequest: withHeaders(/\/sw\.js/, { 'content-type': 'text/plain' }),
  }),
  'a gate answers the worker': plain('worker.script', /behind a gate/, {
    ...BARE,
    files: { '/login': LOGIN },
    onRequest: answering(/^\/uv\/sw\.js/, 302, { location: '/login' }),
  }),
  'the prefix lies outside the scope': plain('worker.scope', /outside[^]*prefix: '\/uv\/service\/'/, {
    ...BARE,
    files: uvConfig('/uv/service/', '/service/'),
  }),
  'the scope is wider than allowed': plain('worker.scope', /Service-Worker-Allowed: \//, {
    ...BARE,
    files: app("register('/uv/sw.js')", "register('/uv/sw.js', { scope: '/' })"),
  }),
  'the page waits to be controlled, outside the scope': fault('worker.scope', /serviceWorker\.ready/, {
    ...BARE,
    files: app('await startWorker();', 'await startWorker(); await navigator.serviceWorker.ready;'),
  }),
  'the page has a prefix of its own': fault('worker.scope', /opens addresses under \/service\//, {
    ...BARE,
    files: app('__uv$config.prefix', "'/service/'"),
  }),
  'the worker is never registered': fault('worker.registers', /registers no service worker/, {
    ...BARE,
    files: app('await startWorker();', ''),
  }),
  'the worker throws': fault('worker.registers', /does not register/, {
    ...BARE,
    files: { '/uv/sw.js': swap("importScripts('uv.bundle.js');", '') },
  }),
  'the worker fails to install': fault('worker.registers', /install step fails/, {
    ...BARE,
    files: {
      '/uv/sw.js': (text) =>
        `${text};addEventListener('install', (event) => event.waitUntil(Promise.reject()));`,
    },
  }),
  'the worker answers after an await': fault('worker.routes', /through to the server/, {
    transport: 'bare',
    files: {
      '/sw.js': swap(
        '(event) => event.respondWith(answer(event))',
        'async (event) => { await new Promise((resolve) => setTimeout(resolve)); event.respondWith(answer(event)); }',
      ),
    },
  }),
  'the worker has another prefix than the page': fault('worker.routes', /through to the server/, {
    ...BARE,
    files: { '/uv/sw.js': swap('const uv =', "__uv$config.prefix = '/uv/other/'; const uv =") },
  }),
  'the page does not wait for the worker': fault('worker.ready', /before its worker is active/, {
    ...BARE,
    files: app(
      'await startWorker();',
      '',
      NAVIGATE,
      `document.getElementById('frame').onload = startWorker; ${NAVIGATE}`,
    ),
  }),
  "the worker makes Scramjet's database first": fault('worker.storage', /without its stores/, {
    transport: 'bare',
    files: app(
      'const configured = scramjet.init();',
      'const configured = null;',
      'await startWorker();',
      'await startWorker(); await scramjet.init();',
    ),
  }),

  // The relays.
  'a static host': plain('wisp.handshake', /No relay is behind/, {
    ...UV,
    wisp: null,
    bare: null,
    onUpgrade: (_request, socket) =>
      Boolean(socket.end('HTTP/1.1 404 Not Found\r\nserver: GitHub.com\r\ncontent-length: 0\r\n\r\n')),
  }),
  'a server with no relay at that path': plain('wisp.handshake', /has no relay at this path/, {
    ...UV,
    wisp: null,
  }),
  'nginx drops Upgrade': plain(
    'wisp.handshake',
    /"nginx.*not passing WebSocket upgrades[^]*proxy_set_header Upgrade/,
    UV,
    { nginx: { location: ROOMY } },
  ),
  '/wisp lacks its slash': plain('wisp.handshake', /lacks its last slash/, {
    ...UV,
    files: app("'/wisp/'", "'/wisp'"),
  }),
  'a wrong public port': plain(
    'wisp.handshake',
    /looks for its relay at ws:\/\/localhost:\d+\/wisp\/, and it is at/,
    async (t) => {
      const port = await listen(
        t,
        createServer().on('connection', (socket) => socket.destroy()),
      );
      return { ...UV, files: app("location.host + '/wisp/'", `location.hostname + ':${port}/wisp/'`) };
    },
  ),
  'a gate answers the upgrade': plain('wisp.handshake', /A gate answers/, {
    ...UV,
    onUpgrade: (_request, socket) =>
      Boolean(socket.end('HTTP/1.1 302 Found\r\nlocation: /login\r\ncontent-length: 0\r\n\r\n')),
  }),
  'a WebSocket that is not Wisp': plain('wisp.handshake', /not a wisp relay/, {
    ...UV,
    onUpgrade: upgrading((socket) => socket.send('hello')),
  }),
  'a relay that drops at the first stream': plain('wisp.roundtrip', /does not carry a request/, {
    ...UV,
    onUpgrade: upgrading((socket) =>
      socket.on('message', () => socket.terminate()).send(Buffer.from([3, 0, 0, 0, 0, 127, 0, 0, 0])),
    ),
  }),
  'nginx drops idle WebSockets': fault('wisp.idle', /proxy_read_timeout/, UV, {
    nginx: {
      server: `large_client_header_buffers 4 32k; location /wisp/ { proxy_pass http://127.0.0.1:PORT; ${UPGRADES} proxy_read_timeout 2s; }`,
    },
  }),
  'no Bare relay': plain('bare.handshake', /No Bare relay/, { ...BARE, bare: null }),
  '/bare lacks its slash': plain('bare.handshake', /lacks its last slash/, {
    ...BARE,
    files: app("'/bare/'", "'/bare'"),
  }),
  "nginx rejects Bare's large requests": plain(
    'bare.headers',
    /request with 10 KB[^]*large_client_header_buffers/,
    BARE,
    { nginx: { server: '' } },
  ),
  "nginx rejects Bare's large responses": plain(
    'bare.headers',
    /response with 6 KB[^]*proxy_buffer_size/,
    BARE,
    { nginx: { location: UPGRADES } },
  ),
  "nginx drops Bare's upgrades": plain('bare.websocket', /proxy_set_header Upgrade/, BARE, {
    nginx: { location: ROOMY },
  }),
  "bare-server-node's own limiter": plain('bare.burst', /connectionLimiter/, {
    ...BARE,
    bare: { connectionLimiter: undefined },
  }),

  // The transport.
  'no transport is set': fault('transport.set', /sets no transport, even when[^]*no bare clients/, {
    ...UV,
    files: app(SET_LINE, ''),
  }),
  'no transport, and no box': fault('transport.set', /no address box/, {
    ...UV,
    files: { ...page(/<form.*<\/form>/, ''), ...app(SUBMIT, 'startWorker();') },
  }),
  'navigation races setTransport': fault('transport.set', /navigates before its transport is set/, {
    ...BARE,
    files: app(SET, "document.getElementById('frame').onload = () => "),
  }),
  'bare-mux is not loaded': fault('transport.set', /BareMux is not defined/, {
    ...BARE,
    files: page('<script src="/baremux/index.js"></script>', ''),
  }),
  'the page leaves for the proxied address, and the shared worker dies': fault(
    'transport.set',
    /shared worker ended[^]*iframe/,
    {
      ...BARE,
      files: app(NAVIGATE, 'location.href = proxied(url);'),
    },
  ),
  'the transport is given no arguments': fault('transport.loads', /does not load/, {
    ...UV,
    files: app('[{ wisp: wispUrl }]', '[]'),
  }),
  "epoxy is given libcurl's argument": fault('transport.request', /\{ wisp: wispUrl \}/, {
    ...UV,
    files: app('{ wisp: wispUrl }', '{ websocket: wispUrl }'),
  }),

  // The rewriter.
  'a codec that fails on text outside Latin-1': fault('rewrite.codec', /loses 1 of[^]*例え/, {
    transport: 'bare',
    files: app(
      "prefix: '/scramjet/',",
      "prefix: '/scramjet/', codec: { encode: (url) => btoa(url), decode: (url) => atob(url) },",
    ),
  }),
  "a codec that fails on a GET form's query": fault('rewrite.codec', /GET form/, {
    ...BARE,
    files: uvConfig(
      'Ultraviolet.codec.xor.encode',
      '(url) => url && btoa(encodeURIComponent(url))',
      'Ultraviolet.codec.xor.decode',
      '(text) => text && decodeURIComponent(atob(text))',
    ),
  }),
  'a codec that names what only the page has': fault('rewrite.codec', /pack is not defined/, {
    transport: 'bare',
    files: app(
      'const { Scr',
      'const [pack, unpack] = [encodeURIComponent, decodeURIComponent];\nconst { Scr',
      "prefix: '/scramjet/',",
      "prefix: '/scramjet/', codec: { encode: (url) => pack(url), decode: (url) => unpack(url) },",
    ),
  }),
  'the halves of two codecs': fault('rewrite.codec', /loses 6 of/, {
    ...BARE,
    files: uvConfig('xor.decode', 'plain.decode'),
  }),
  'the page encodes twice': fault('rewrite.codec', /twice/, {
    transport: 'bare',
    files: app('scramjet.encodeUrl(url)', "'/scramjet/' + encodeURIComponent(encodeURIComponent(url))"),
  }),
  'scripts are not rewritten': fault('rewrite.js', /scripts\.absolute/, {
    ...BARE,
    files: { '/uv/uv.sw.js': swap('case"script":', 'case"never":') },
  }),
  'pages are not rewritten': fault('rewrite.html', /do not run/, {
    ...BARE,
    files: { '/uv/uv.sw.js': swap('case"iframe":case"document":', 'case"never":') },
  }),
  'injected markup escapes the proxy': fault('rewrite.escapes', /outside the proxy/, {
    ...BARE,
    files: {
      '/uv/sw.js': (text) =>
        `${text};uv.on('response', ({ data }) => { if (data.request.request.destination === 'iframe') data.body += '<img src="' + data.url.origin + '/icon.svg">'; });`,
    },
  }),
};
