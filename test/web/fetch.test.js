// What the probes in test/rules/ cannot show on loopback: HTTPS, public suffixes and Digest.
import { createHash } from 'node:crypto';
import t from 'tap';
import { Logins } from '../../dist/web/auth.js';
import { CookieJar } from '../../dist/web/cookies.js';
import { PreflightCache } from '../../dist/web/cors.js';
import { mainFetch } from '../../dist/web/fetch.js';

const PAGE = 'https://www.example.com/page?q=1';
const ALLOW = { 'access-control-allow-origin': '*' };

/** `respond` stands for the network. Gives a fetch from PAGE, with the requests so far as `sent`. */
function browser(respond = () => ({ headers: ALLOW })) {
  const [jar, sent] = [new CookieJar(), []];
  const agent = {
    send: async (request) => (sent.push(request), { status: 200, headers: {}, ...respond(request) }),
    discard() {},
    cookies: {
      header: (...all) => jar.header(...all),
      store: (lines, ...all) => lines.map((line) => jar.set(line, ...all)),
    },
    preflights: new PreflightCache(),
    logins: new Logins(),
  };
  const client = { origin: new URL(PAGE).origin, ancestors: [] };
  const usual = {
    method: 'GET',
    headers: {},
    client,
    mode: 'cors',
    destination: '',
    credentials: 'same-origin',
    redirect: 'follow',
  };
  const fetch = (url, more) =>
    mainFetch({ ...usual, referrer: new URL(PAGE), url: new URL(url), ...more }, agent);
  return Object.assign(fetch, { sent });
}

t.test('what a site is told', async (t) => {
  for (const [url, referrerPolicy, referer, site] of [
    ['https://www.example.com/', '', PAGE, 'same-origin'],
    ['https://api.example.com/', '', 'https://www.example.com/', 'same-site'],
    ['https://example.org/', 'no-referrer-when-downgrade', PAGE, 'cross-site'],
    ['http://www.example.com/', '', undefined, undefined],
    ['http://example.org/', 'origin', 'https://www.example.com/', undefined],
  ]) {
    const { sent } = await browser()(url, { referrerPolicy });
    t.strictSame([sent.referer, sent['sec-fetch-site']], [referer, site], `${url} ${referrerPolicy}`);
  }
  const forged = { cookie: 'a=1', origin: 'https://bank.example', 'sec-fetch-site': 'none', host: 'x' };
  const { sent } = await browser()('https://example.org/', { headers: forged });
  t.strictSame(
    [sent.cookie, sent.origin, sent['sec-fetch-site'], sent.host],
    [undefined, 'https://www.example.com', 'cross-site', undefined],
  );
});

t.test('a redirect chain ends', async (t) => {
  const fetch = browser(() => ({ status: 302, headers: { location: '/again' } }));
  await t.rejects(fetch(PAGE), { code: 'redirect-loop' });
  t.equal(fetch.sent.length, 21);
  await t.rejects(browser(() => ({ status: 302, headers: { location: 'file:///etc/passwd' } }))(PAGE), {
    code: 'scheme',
  });
});

t.test('a referrer that one hop withheld does not come back', async (t) => {
  const fetch = browser(({ url }) =>
    url.href === PAGE ? {} : { status: 302, headers: { location: PAGE, 'referrer-policy': 'unsafe-url' } },
  );
  const { sent } = await fetch('https://example.org/', { mode: 'no-cors' });
  t.equal(sent.referer, 'https://www.example.com/');
});

t.test('the wildcard admits no request with credentials', async (t) => {
  const fetch = browser(() => ({ headers: { ...ALLOW, 'access-control-allow-credentials': 'true' } }));
  await t.resolves(fetch('https://example.org/'));
  await t.rejects(fetch('https://example.org/', { credentials: 'include' }), { code: 'cors' });
});

t.test('a resource policy holds for what is embedded', async (t) => {
  const fetch = browser(() => ({ headers: { 'cross-origin-resource-policy': 'same-site' } }));
  await t.resolves(fetch('https://img.example.com/', { mode: 'no-cors' }));
  await t.rejects(fetch('https://example.org/', { mode: 'no-cors' }), { code: 'cors' });
});

t.test('a Digest login', async (t) => {
  const md5 = (...parts) => createHash('md5').update(parts.join(':')).digest('hex');
  const fetch = browser(({ headers: { authorization = '' }, url }) => {
    const field = (name) => new RegExp(`\\b${name}="?([^",]*)`).exec(authorization)?.[1];
    const right = md5(
      md5('ada', 'r', 'p@ss'),
      'n',
      field('nc'),
      field('cnonce'),
      'auth',
      md5('GET', url.pathname),
    );
    const challenge = 'Basic realm="b", Digest realm="r", qop="auth,auth-int", nonce="n"';
    return field('response') === right ? {} : { status: 401, headers: { 'www-authenticate': challenge } };
  });
  t.match(await fetch('https://www.example.com/in/'), { challenge: { scheme: 'digest', realm: 'r' } });
  t.equal((await fetch('https://ada:wrong@www.example.com/in/')).response.status, 401);
  t.equal((await fetch('https://ada:p%40ss@www.example.com/in/')).response.status, 200);
  const before = fetch.sent.length;
  t.equal((await fetch('https://www.example.com/in/more')).response.status, 200);
  t.equal(fetch.sent.length, before + 1, 'under that path it is sent unasked');
});
