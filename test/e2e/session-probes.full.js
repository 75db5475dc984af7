import t from 'tap';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { startNginx } from '../helpers/nginx.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { needs } from '../helpers/programs.js';
import { serveSessions } from '../helpers/sessions.js';
import { closedPort } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const browser = await launch(t, ['--ignore-certificate-errors']);

async function check(t, url, options) {
  const page = await coldPage(t, browser);
  await mountFrame(page, url, { engine: 'session' });
  checkAgainstKnown(t, 'session', null, await runProbes(page, options));
}

// Under a subpath, nothing rescues a path that escaped the rewriter.
await t.test('under the default policy', async (t) =>
  check(t, (await serveSessions(t, { policy: {}, basePath: '/web/' })).url),
);

await t.test('over plain HTTP, with a cross-domain port', async (t) => {
  const { port } = await serveSessions(t, {
    trustProxy: true,
    sessions: { crossDomainPort: await closedPort() },
  });
  await check(t, `http://proxy.test:${port}/`, { only: 'frames,cookies,forms,navigation,workers' });
});

await t.test(
  'two servers under a subpath, behind an nginx that merges slashes',
  needs('nginx'),
  async (t) => {
    const settings = { basePath: '/tools/web/', trustProxy: true };
    const first = await serveSessions(t, settings);
    const second = await serveSessions(t, settings, { dir: first.dir });
    const { certFile, keyFile } = makeCertificate(t);
    const { port } = await startNginx(
      t,
      (port) => `upstream both { server 127.0.0.1:${first.port}; server 127.0.0.1:${second.port}; }
    server {
      listen 127.0.0.1:${port} ssl; ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
      location /tools/web/ {
        proxy_pass http://both/tools/web/;
        proxy_http_version 1.1;
        proxy_set_header Host $http_host;
        proxy_set_header X-Forwarded-Proto https;
        proxy_set_header Upgrade $http_upgrade;
        proxy_set_header Connection $http_connection;
      }
    }`,
    );
    await check(t, `https://localhost:${port}/tools/web/`, {
      only: 'cookies,location,modules,storage,websocket,workers',
    });
  },
);
