// Deployments made by hand from the stock packages, as the guides make them. None of our code is in them.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { extname } from 'node:path';
import { listen } from './server.js';

const TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.wasm': 'application/wasm',
};

const PACKAGES = {
  uv: '@titaniumnetwork-dev/ultraviolet',
  scram: '@mercuryworkshop/scramjet',
  baremux: '@mercuryworkshop/bare-mux',
  epoxy: '@mercuryworkshop/epoxy-transport',
  libcurl: '@mercuryworkshop/libcurl-transport',
  baremod: '@mercuryworkshop/bare-as-module3',
};

const SET_TRANSPORT = {
  epoxy: `connection.setTransport('/epoxy/index.mjs', [{ wisp: wispUrl }])`,
  libcurl: `connection.setTransport('/libcurl/index.mjs', [{ websocket: wispUrl }])`,
  bare: `connection.setTransport('/baremod/index.mjs', [bareUrl])`,
};

const ENGINES = {
  scramjet: {
    scripts: ['/scram/scramjet.all.js'],
    setup: `const { ScramjetController } = $scramjetLoadController();
const scramjet = new ScramjetController({
  prefix: '/scramjet/',
  files: { wasm: '/scram/scramjet.wasm.wasm', all: '/scram/scramjet.all.js', sync: '/scram/scramjet.sync.js' },
});
const configured = scramjet.init();
const proxied = (url) => scramjet.encodeUrl(url);`,
    worker: '/sw.js',
    files: {
      '/sw.js': `importScripts('/scram/scramjet.all.js');
const { ScramjetServiceWorker } = $scramjetLoadWorker();
const scramjet = new ScramjetServiceWorker();
async function respond(event) {
  await scramjet.loadConfig();
  return scramjet.route(event) ? scramjet.fetch(event) : fetch(event.request);
}
self.addEventListener('fetch', (event) => event.respondWith(respond(event)));
`,
    },
  },
  ultraviolet: {
    scripts: ['/uv/uv.bundle.js', '/uv/uv.config.js'],
    setup: `const configured = Promise.resolve();
const proxied = (url) => __uv$config.prefix + __uv$config.encodeUrl(url);`,
    worker: '/uv/sw.js',
    files: {
      '/uv/uv.config.js': `self.__uv$config = {
  prefix: '/uv/service/',
  encodeUrl: Ultraviolet.codec.xor.encode,
  decodeUrl: Ultraviolet.codec.xor.decode,
  handler: '/uv/uv.handler.js',
  client: '/uv/uv.client.js',
  bundle: '/uv/uv.bundle.js',
  config: '/uv/uv.config.js',
  sw: '/uv/uv.sw.js',
};
`,
    },
  },
};

/** The files that a guide has you write, by their paths. The page has `#address` in a form, and `#frame`. */
export function stockFrontEnd(engine = 'scramjet', transport = 'epoxy') {
  const { scripts, setup, worker, files } = ENGINES[engine];
  const tags = [...scripts, '/baremux/index.js'].map((src) => `<script src="${src}"></script>`);
  return {
    ...files,
    '/index.html': `<!doctype html>
<html>
<head>
<meta charset="utf-8">
<title>A proxy</title>
${tags.join('\n')}
</head>
<body>
<form id="form"><input id="address" type="text" placeholder="Address"></form>
<iframe id="frame" style="width: 100%; height: 90vh"></iframe>
<script src="/app.js"></script>
</body>
</html>
`,
    '/app.js': `${setup}
const connection = new BareMux.BareMuxConnection('/baremux/worker.js');
const wispUrl = (location.protocol === 'https:' ? 'wss://' : 'ws://') + location.host + '/wisp/';
const bareUrl = location.origin + '/bare/';

async function startWorker() {
  await configured;
  const registration = await navigator.serviceWorker.register('${worker}');
  const worker = registration.installing ?? registration.waiting ?? registration.active;
  while (worker.state !== 'activated') await new Promise((resolve) => (worker.onstatechange = resolve));
}

async function go(url) {
  await startWorker();
  if (!(await connection.getTransport())) await ${SET_TRANSPORT[transport]};
  document.getElementById('frame').src = proxied(url);
}

document.getElementById('form').addEventListener('submit', (event) => {
  event.preventDefault();
  go(document.getElementById('address').value);
});
`,
  };
}

/** A file of a stock package by its usual path, such as `/uv/uv.bundle.js`, or undefined. */
export function stockFile(path) {
  const [, folder, name] = /^\/(\w+)\/(\w[\w.]*)$/.exec(path) ?? [];
  if (!Object.hasOwn(PACKAGES, folder)) return undefined;
  try {
    return readFileSync(new URL(`../../node_modules/${PACKAGES[folder]}/dist/${name}`, import.meta.url));
  } catch {
    return undefined;
  }
}

async function wispRelay(name) {
  if (name === 'wisp-server-node') {
    const { routeRequest } = await import('wisp-server-node/dist/ConnectionHandler.js');
    return (request, socket, head) => routeRequest(request, socket, head, { logLevel: 4, pingInterval: 30 });
  }
  const { server, logging } = await import('@mercuryworkshop/wisp-js/server');
  logging.set_level(logging.NONE);
  Object.assign(server.options, { allow_loopback_ips: true, allow_private_ips: true });
  return server.routeRequest;
}

async function bareRelay(t, options) {
  const { createBareServer } = await import('@tomphttp/bare-server-node');
  const roomy = { blockLocal: false, connectionLimiter: { maxConnectionsPerIP: 1e9 } };
  const bare = createBareServer('/bare/', { ...roomy, ...options });
  t.teardown(() => bare.close());
  return bare;
}

/**
 * Serves a stock deployment on loopback until the test ends. Its relays may reach loopback.
 * Gives `{ url, port, wisp, bare }`, the last two being the relays' URLs.
 *
 * - `engine`: scramjet or ultraviolet. `transport`: epoxy, libcurl or bare.
 * - `wisp`: wisp-js, wisp-server-node or null. `bare`: options of bare-server-node, or null.
 * - `files`: by path, new content, null for a missing file, or a function that edits the text.
 * - `onRequest(request, response)`, `onUpgrade(request, socket, head)`: come first; true ends the matter.
 * - `fallback`: answer unknown paths with the page, as hosts of single-page apps do.
 * - `tls`: `{ cert, key }`.
 */
export async function stockSite(t, options = {}) {
  const { engine, transport, files = {}, onRequest, onUpgrade, fallback, tls } = options;
  const wisp = options.wisp === null ? null : await wispRelay(options.wisp);
  const bare = options.bare === null ? null : await bareRelay(t, options.bare);
  const frontEnd = stockFrontEnd(engine, transport);

  function contentOf(path) {
    const usual = frontEnd[path] ?? stockFile(path);
    const change = files[path];
    if (typeof change === 'function') return change(String(usual));
    return change === undefined ? usual : change;
  }

  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', (request, response) => {
    if (onRequest?.(request, response) === true) return;
    if (bare?.shouldRoute(request)) return void bare.routeRequest(request, response);
    let path = request.url.split('?')[0].replace(/\/$/, '/index.html');
    if (fallback && contentOf(path) == null) path = '/index.html';
    const content = contentOf(path);
    if (content == null)
      return void response.writeHead(404, { 'content-type': 'text/plain' }).end('Not found');
    if (!response.hasHeader('content-type'))
      response.setHeader('content-type', TYPES[extname(path)] ?? 'text/plain');
    response.end(content);
  });
  server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => {});
    if (onUpgrade?.(request, socket, head) === true) return;
    if (bare?.shouldRoute(request)) bare.routeUpgrade(request, socket, head);
    else if (wisp && request.url.endsWith('/wisp/')) wisp(request, socket, head);
    else socket.end();
  });

  const port = await listen(t, server);
  const rest = `${tls ? 's' : ''}://localhost:${port}/`;
  return { url: `http${rest}`, port, wisp: `ws${rest}wisp/`, bare: `http${rest}bare/` };
}

/** Opens `url` through a stock site that `page` shows, and gives the Playwright frame once it has loaded. */
export async function stockVisit(page, url) {
  await page.evaluate(
    (url) =>
      new Promise((resolve, reject) => {
        document.getElementById('frame').addEventListener('load', () => resolve(), { once: true });
        window.go(url).catch(reject);
      }),
    url,
  );
  return (await page.$('#frame')).contentFrame();
}
