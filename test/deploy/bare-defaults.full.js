// Bare in a browser, behind an nginx that has its default buffers.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { startNginx } from '../helpers/nginx.js';
import { needs } from '../helpers/programs.js';
import { serveOpen, target } from '../helpers/relays.js';
import { until } from '../helpers/server.js';

const HEADERS = { odd: 'x odd: 1\n folded', large: `Link: ${'a'.repeat(6000)}` };

t.test('odd responses open, aborts get through, and nginx is named', needs('nginx'), async (t) => {
  const waiting = [];
  const port = await target(t, (socket) =>
    socket.once('data', (request) => {
      const path = / \/(\w*)/.exec(request)[1];
      if (path === 'silent') waiting.push(socket);
      else socket.end(`HTTP/1.1 200 OK\nContent-Type: text/html\n${HEADERS[path] ?? 'A: 1'}\n\n<p>${path}`);
    }),
  );
  const site = `http://127.0.0.1:${port}/`;
  const server = await serveOpen(t);
  const front = await startNginx(
    t,
    (port) => `server {
      listen 127.0.0.1:${port};
      location / { proxy_pass http://127.0.0.1:${server.port}; proxy_read_timeout 3s; }
    }`,
  );
  const page = await coldPage(t, await launch(t));
  await mountFrame(page, front.url, { engine: 'scramjet', transport: 'bare' });

  await navigate(page, `${site}odd`);
  t.equal(await inFrame(page, 'document.body.textContent'), 'odd');
  await inFrame(page, `window.stopper = new AbortController(), fetch('/silent', stopper).catch(() => {}), 0`);
  const socket = await until(() => waiting.pop());
  await inFrame(page, 'stopper.abort()');
  await until(() => socket.closed, "the site's connection to close");
  t.notMatch(front.output.stderr, 'timed out', "by the abort, and not by nginx's timeout");

  t.match(await navigate(page, `${site}large`), {
    code: 'proxy-headers',
    message: /reverse proxy.*response headers.*too large/,
    fix: /proxy_buffer_size/,
  });
  if (process.env.SHOT) await page.screenshot({ path: process.env.SHOT });
  t.match(await navigate(page, `${site}?${'a'.repeat(9000)}`), {
    code: 'proxy-headers',
    message: /request's/,
  });
  t.match(await navigate(page, `${site}silent`), { code: 'proxy-timeout' });
  await server.close();
  t.match(
    await navigate(page, site),
    { code: 'relay-unreachable' },
    'a server that is down is not blamed on it',
  );
});
