import t from 'tap';
import { Agent, fetch } from 'undici';
import { deploy } from '../helpers/deployment.js';
import { scrape, wispStream } from '../helpers/operations.js';
import { needs } from '../helpers/programs.js';
import { target } from '../helpers/relays.js';
import { startRedis } from '../helpers/sessions.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

t.test(
  'two replicas behind nginx, one of which is killed',
  needs('nginx', 'redis-server', 'openssl'),
  async (t) => {
    const certificate = makeCertificate(t);
    const sessions = { enabled: true, store: (await startRedis(t)).url };
    const { url, servers } = await deploy(t, 'nginx', certificate, {
      replicas: 2,
      settings: { basePath: '/tools/web/', sessions, metrics: { enabled: true }, ...OPEN_POLICY },
      env: { PROXYCTL_PASSWORD: 'sesame', PROXYCTL_METRICS_TOKEN: 'token' },
    });
    const dispatcher = new Agent({ connect: { ca: certificate.ca } });
    t.teardown(() => dispatcher.destroy());
    const call = (path, init) => fetch(url + path, { dispatcher, ...init });

    const login = await call('proxyctl/login', {
      method: 'POST',
      headers: { 'content-type': 'application/json', origin: new URL(url).origin },
      body: '{"password":"sesame"}',
    });
    const cookie = login.headers.getSetCookie()[0].split(';')[0];

    // Each response is the count in the request's cookie, and sets the next.
    const counter = await site(t, {
      '/': ({ headers }, response) => {
        const count = Number(/count=(\d+)/.exec(headers.cookie ?? '')?.[1] ?? 0);
        response.writeHead(200, { 'set-cookie': `count=${count + 1}; HttpOnly` }).end(String(count));
      },
    });
    const id = await (await call('newsession?pwd=sesame')).text();
    const counts = [];
    const browse = async (times) => {
      for (let i = 0; i < times; i++) counts.push(await (await call(`${id}/${counter.url}`)).text());
    };

    await browse(10);
    for (const server of servers) {
      t.ok(
        (await scrape(server.url, 'token'))['streams_total{relay="session"}'] > 0,
        'each replica serves the session',
      );
    }
    servers[0].child.kill('SIGKILL');
    await servers[0].done;
    await browse(10);
    t.same(counts, [...Array(20).keys()].map(String), 'no request fails, and no cookie is lost');

    const stream = await wispStream(t, url, await target(t), { ca: certificate.ca, headers: { cookie } });
    t.equal(await stream.ask('logged in'), 'logged in');
  },
);
