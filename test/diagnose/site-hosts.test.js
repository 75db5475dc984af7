// Each fault that an operator can make with site hosts, in a small reverse proxy before a real server.
import { request } from 'node:http';
import { createServer } from 'node:https';
import { createSecureContext } from 'node:tls';
import t from 'tap';
import { HttpClient } from '../../dist/client/http-client.js';
import { siteHostChecks } from '../../dist/diagnose/checks/site-hosts.js';
import { examine } from '../../dist/diagnose/examine.js';
import { gatherSiteHosts } from '../../dist/diagnose/gather/site-hosts.js';
import { runChecks } from '../../dist/protocol/checks.js';
import { listen, serve } from '../helpers/server.js';
import { records } from '../helpers/test-names.js';
import { makeCertificate } from '../helpers/tls.js';
import { textOf } from './tools.js';

const sitesHost = 'proxy.test';
const make = (name, days = 30) => makeCertificate(t, [name], { days });
const [front, wildcard, unknown] = [sitesHost, '*.proxy.test', '*.proxy.test'].map((name) => make(name));
const [expiring, expired] = [3, -0.5].map((days) => make('*.proxy.test', days));
const ca = [front, wildcard, expiring, expired].map(({ ca }) => ca);

/** `before` may change a site host's request, or respond to it. `after` may change the response's headers. */
async function deployment(t, { settings, host = sitesHost, certificate = wildcard, before, after } = {}) {
  const asked = [];
  const SNICallback = (_name, done) => done(null, certificate && createSecureContext(certificate));
  const proxy = createServer({ SNICallback }, (incoming, response) => {
    const { url: path, headers } = incoming;
    asked.push({ ...headers });
    before?.(incoming, response);
    if (response.writableEnded) return;
    request({ host: '127.0.0.1', port: server.port, path, headers, agent: false }, (got) => {
      after?.(got.headers);
      got.pipe(response.writeHead(got.statusCode, got.headers));
    }).end();
  });
  const root = `https://${host}:${await listen(t, proxy)}/web/`;
  const server = await serve(t, {
    sitesHost,
    publicUrl: root,
    basePath: '/web/',
    trustProxy: true,
    ...settings,
  });
  const manifest = await (await fetch(`${server.url}proxyctl/manifest.json`)).json();
  return { ours: { root, manifest }, asked };
}

async function checksOf(t, { ours }, policies = []) {
  const http = new HttpClient(20_000, { ca });
  t.teardown(() => http.close());
  http.sendPassword(ours.root, 'sesame');
  const siteHosts = await gatherSiteHosts(http, ours);
  return runChecks(siteHostChecks, { site: { url: ours.root, ours, policies }, siteHosts });
}

const respond =
  (status, pattern = /./) =>
  ({ url }, response) =>
    pattern.test(url) && response.writeHead(status).end();

const FAULTS = {
  'no wildcard record': [
    'fail sites.dns',
    /\*\.proxy\.test\. {2}A {2}127\.0\.0\.1/,
    { addressOf: (name) => name === sitesHost && '127.0.0.1' },
  ],
  "the front end's certificate": [
    'fail sites.certificate',
    /does not cover[^]*It is for DNS:proxy\.test[^]*certbot/,
    { certificate: front },
  ],
  'an unknown root': ['fail sites.certificate', /not trusted \(UNABLE_TO_VERIFY/, { certificate: unknown }],
  'an expired certificate': ['fail sites.certificate', /CERT_HAS_EXPIRED/, { certificate: expired }],
  'a certificate near its end': ['warn sites.certificate', /expires in 2 days/, { certificate: expiring }],
  'no certificate, as in Caddy with no block': [
    'fail sites.roundtrip',
    /a certificate for \*/,
    { certificate: null },
  ],
  'only basePath is passed on': [
    'fail sites.roundtrip',
    /whatever basePath is[^]*--deploy/,
    { before: respond(404, /^\/(?!web)/) },
  ],
  'Host is replaced': [
    'fail sites.roundtrip',
    /serves the front end[^]*Host \$http_host/,
    { before: ({ headers }) => (headers.host = '127.0.0.1') },
  ],
  'a login in front': ['fail sites.roundtrip', /a login stands before/, { before: respond(401) }],
  'a rule for .js files': [
    'fail sites.roundtrip',
    /worker\.js answered 404/,
    { before: respond(404, /\.js$/) },
  ],
  "the worker's header is dropped": [
    'fail sites.roundtrip',
    /Service-Worker-Allowed/,
    { after: (headers) => delete headers['service-worker-allowed'] },
  ],
  'X-Frame-Options is added': [
    'fail sites.roundtrip',
    /may not frame[^]*SAMEORIGIN/,
    { after: (headers) => (headers['x-frame-options'] = 'SAMEORIGIN') },
  ],
  'frame-ancestors is added': [
    'fail sites.roundtrip',
    /frame-ancestors 'self'/,
    { after: (headers) => (headers['content-security-policy'] = "frame-ancestors 'self'") },
  ],
  'publicUrl names another place': [
    'fail sites.roundtrip',
    /"publicUrl": "https:\/\/proxy\.test:\d+"/,
    { settings: { publicUrl: 'https://old.test' } },
  ],
  "the front end's own policy": [
    'fail sites.roundtrip',
    /frame-src 'self' blob: \*\.proxy\.test:\*/,
    { policies: ["default-src 'self'"] },
  ],
  'site hosts on another site': ['warn sites.name', /private window/, { host: 'other.test' }],
  'the isolated engine with no sitesHost': [
    'fail sites.name',
    /"sitesHost": "proxy\.test"/,
    { settings: { sitesHost: undefined, publicUrl: undefined, engine: 'isolated' } },
  ],
  'auto with no sitesHost': [
    'warn sites.name',
    /visitors get Scramjet/,
    { settings: { sitesHost: undefined, engine: 'auto' } },
  ],
  'no sitesHost': ['skip sites.name', /"sitesHost": "proxy\.test"/, { settings: { sitesHost: undefined } }],
};

t.beforeEach(() => void (records.addressOf = () => '127.0.0.1'));

t.test('site hosts that work pass, and are sent no secret', async (t) => {
  const deployed = await deployment(t);
  t.same(
    (await checksOf(t, deployed)).map(({ id, status }) => `${status} ${id}`),
    ['name', 'dns', 'certificate', 'roundtrip'].map((name) => `pass sites.${name}`),
  );
  t.match(deployed.asked[0].host, /proxy\.test/);
  t.notMatch(JSON.stringify(deployed.asked), /sesame|cookie/);
});

for (const [name, [expected, says, { addressOf, policies, ...options }]] of Object.entries(FAULTS)) {
  t.test(name, async (t) => {
    if (addressOf) records.addressOf = addressOf;
    const checks = await checksOf(t, await deployment(t, options), policies);
    const found = checks.filter(({ status, needs }) => status !== 'pass' && !needs);
    t.same(
      found.map(({ id, status }) => `${status} ${id}`),
      [expected],
    );
    t.match(textOf(found[0]), says);
  });
}

t.test("a remote deployment's sitesHost does not lead doctor to this machine", async (t) => {
  const deployed = await deployment(t);
  // The front end has no address here, so it counts as remote, and nothing can be sent to it.
  records.addressOf = (name) => name !== sitesHost && '127.0.0.1';
  t.match((await checksOf(t, deployed))[1], { status: 'fail', summary: /lead to this machine/ });
  t.same(deployed.asked, []);
});

t.test('on loopback they need no set-up', async (t) => {
  const { checks } = await examine({ target: (await serve(t)).url, browser: false, only: ['sites'] });
  t.match(
    checks.filter(({ id }) => id.startsWith('sites.')),
    [{ id: 'sites.roundtrip', status: 'pass' }],
  );
});
