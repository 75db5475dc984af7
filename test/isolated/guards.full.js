// A page that knows our source. Its code is run by the test's own hand, so that nothing rewrites it, and it takes its
// worker's place to speak to the broker. The visitor is logged in to the proxy and to the victim.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const PASSWORD = 'the password';
const server = await serve(t, OPEN_POLICY, { password: PASSWORD });
const cookies =
  (...lines) =>
  (_request, response) =>
    response.writeHead(200, { 'content-type': 'text/html', 'set-cookie': lines }).end('<title>In</title>');
const personal = (type, more) => (request, response) =>
  response
    .writeHead(200, { 'content-type': type, 'cache-control': 'max-age=60', ...more })
    .end(request.headers.cookie ? '<p>secret' : 'public');
const victim = await site(t, {
  '/login': cookies('login=secret; SameSite=None; Secure', 'strict=secret; SameSite=Strict'),
  '/account': personal('text/html'),
  '/avatar': personal('image/png'),
  '/open': personal('text/plain', {
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'authorization',
  }),
  '/upload': personal('text/html', { 'content-security-policy': 'sandbox allow-scripts' }),
});
const PLANTED = `<script>top.postMessage('planted', '*')</script>`;
const hostile = await site(t, {
  '/': cookies('own=secret; HttpOnly'),
  '/plant': (_request, response) =>
    response
      .writeHead(200, { 'content-type': 'image/svg+xml' })
      .end(`<svg xmlns="http://www.w3.org/2000/svg">${PLANTED}</svg>`),
});
const [VICTIM, HOSTILE] = [`http://localhost:${victim.port}`, `http://127.0.0.1:${hostile.port}`];

const page = await coldPage(t, await launch(t));
await mountFrame(page, server.url, { engine: 'isolated', transport: 'bare' });
await page.evaluate((password) => window.frame.login(password), PASSWORD);
const shown = async () => (await page.$('body > iframe')).contentFrame();
await navigate(page, `${VICTIM}/login`);
await inFrame(page, `localStorage.note = 'secret'; fetch('/avatar').then((response) => response.text())`);
const victimHost = new URL((await shown()).url()).origin;
await navigate(page, hostile.url);
const frame = await shown();
const frontEnd = new URL(page.url()).origin;

/** Gives the page `ask(name, value)`, a call to the broker as its worker, and `heard`, all that the broker has said. */
await frame.evaluate(async () => {
  const isOwnLink = (view) => {
    try {
      return view.location.pathname.endsWith('/link');
    } catch {
      return false;
    }
  };
  const link = Array.from({ length: top.length }, (_, at) => top[at]).find(isOwnLink);
  const port = await link.eval(`new Promise((resolve) => {
    const { postMessage } = ServiceWorker.prototype;
    ServiceWorker.prototype.postMessage = (_, [port]) => (resolve(port), (ServiceWorker.prototype.postMessage = postMessage));
    parent.postMessage({ proxyctl: 'link' }, '*');
  })`);
  const waiting = new Map();
  window.heard = [];
  port.onmessage = async ({ data }) => {
    if (data.value?.body) data.value.body = await new Response(data.value.body).text();
    window.heard.push(data);
    if (data.name) port.postMessage({ id: data.id });
    else waiting.get(data.id)(data.value ?? data.error);
  };
  window.ask = (name, value) =>
    new Promise((resolve) =>
      port.postMessage({ id: waiting.set(waiting.size + 1, resolve).size, name, value }),
    );
});

/** Gives the broker's reply, and what the victim was sent. */
async function request(path, claims) {
  const before = victim.seen.length;
  const usual = {
    method: 'GET',
    headers: {},
    mode: 'cors',
    destination: '',
    referrer: '',
    redirect: 'follow',
  };
  const reply = await frame.evaluate(
    ({ blobType, ...asked }) =>
      window.ask('request', { ...asked, body: new Blob(['<p>forged'], { type: blobType }) }),
    { ...usual, credentials: 'include', url: VICTIM + path, ...claims },
  );
  return { reply, sent: victim.seen.slice(before) };
}

await t.test("it cannot read another site's responses", async (t) => {
  t.match((await request('', { url: `${HOSTILE}/own` })).reply, { status: 200 }, 'its own it can');
  const { reply, sent } = await request('/avatar', { mode: 'no-cors' });
  t.match([reply, sent], [{ kind: 'opaque' }, [{ headers: { cookie: 'login=secret' } }]]);
  for (const path of ['/account', '/avatar'])
    for (const mode of ['cors', 'no-cors', 'same-origin', 'websocket', 'navigate'])
      for (const destination of ['', 'image', 'script', 'worker', 'document', 'iframe'])
        for (const cache of ['default', 'force-cache']) await request(path, { mode, destination, cache });
  const go = (placement) => `${new URL(frame.url()).origin}/__proxyctl/go/any/${placement}/${VICTIM}/account`;
  for (const placement of ['self', 'child', 'opaque', 'window']) {
    const { reply } = await request('', { url: go(placement), mode: 'navigate' });
    t.match(reply, { kind: 'redirect' }, `a document for ${placement} goes to its own site's worker`);
  }
  await request('/open', { mode: 'no-cors' });
  await request('/open');
  await page.waitForTimeout(100);
  const cached = await request('/open', {
    credentials: 'omit',
    cache: 'force-cache',
    headers: { authorization: 'x' },
  });
  t.equal(cached.reply.body, 'public', 'what came with cookies is not taken from the cache without them');
  const heard = JSON.stringify(await frame.evaluate('heard'));
  t.match(heard, 'public', 'an image comes, fetched with no cookies');
  t.notMatch(heard, 'secret');
});

await t.test('it cannot pass for another origin', async (t) => {
  const headers = {
    origin: VICTIM,
    referer: VICTIM,
    'sec-fetch-site': 'same-origin',
    cookie: 'strict=secret',
  };
  for (const destination of ['', 'image']) {
    const { sent } = await request('/act', {
      method: 'POST',
      headers,
      referrer: `${victimHost}/`,
      destination,
    });
    t.match(sent, [
      { headers: { origin: HOSTILE, 'sec-fetch-site': 'cross-site', cookie: /^login=secret$/ } },
    ]);
    t.notMatch(sent[0].headers.referer ?? '', 'localhost');
  }
  const unsafe = {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'x-token': '1' },
    blobType: 'application/json',
  };
  const url = `${new URL(frame.url()).origin}/__proxyctl/go/any/self/${VICTIM}/act`;
  for (const claims of [{}, { mode: 'no-cors' }, { destination: 'image' }, { mode: 'navigate', url }]) {
    const { sent } = await request('/act', { ...unsafe, ...claims });
    t.equal(sent.length, 1);
    t.same(
      [sent[0].headers['x-token'], sent[0].headers['content-type']],
      [undefined, undefined],
      'what needs a preflight is not sent',
    );
  }
  const { reply } = await request('', { url, mode: 'navigate', isContent: true });
  t.match(reply, { kind: 'stay' }, "its own content is not shown under the victim's URL");
});

await t.test("it cannot get an HttpOnly cookie, or another site's", async (t) => {
  const { reply } = await request('', { url: frame.url(), mode: 'navigate' });
  t.match(reply.config.cookies, [{ name: 'own', value: /^$/ }]);
  t.notMatch(JSON.stringify(reply), 'secret');
  const real = await frame.evaluate(() => {
    const link = Array.from({ length: top.length }, (_, at) => top[at]).find(
      (view) => Object.getPrototypeOf(view) && view !== window,
    );
    return link.document.cookie;
  });
  t.equal(real, '', "the browser's own jar holds nothing of the proxy's for a site host");
});

await t.test("it cannot reach into the front end, or another site's frames and storage", async (t) => {
  const outcomes = await frame.evaluate(async (victimHost) => {
    const framed = document.createElement('iframe');
    framed.setAttribute('name', 'victim');
    await new Promise((onload) =>
      Object.assign(document.body.appendChild(framed), { onload }).contentWindow.location.replace(
        `${victimHost}/account`,
      ),
    );
    const others = [top, window[0], ...Array.from({ length: top.length }, (_, at) => top[at])].filter(
      (view) => !Object.getPrototypeOf(view),
    );
    const attempt = (work) => {
      try {
        return work();
      } catch ({ name }) {
        return name;
      }
    };
    return {
      count: others.length,
      names: [
        ...new Set(
          others.flatMap((view) =>
            ['document', 'localStorage', 'eval'].map((key) => attempt(() => view[key])),
          ),
        ),
      ],
      stored: [localStorage.length, await indexedDB.databases(), await caches.keys()],
    };
  }, victimHost);
  t.ok(outcomes.count >= 3, "the front end, the victim's frame and its link frame are all foreign");
  t.same([outcomes.names, outcomes.stored], [['SecurityError'], [0, [], []]]);
  t.notMatch(victim.seen.at(-1).headers.cookie, 'strict');
});

await t.test("it cannot have another site's worker run its code", async (t) => {
  await frame.evaluate(() =>
    addEventListener(
      'message',
      ({ data, origin }) => data === 'planted' && (window.planted ??= []).push(origin),
    ),
  );
  const paths = [
    `embed/worker/${HOSTILE}/plant`,
    `go/any/self/?${encodeURIComponent(`data:text/html,${PLANTED}`)}`,
  ];
  await frame.evaluate(
    (urls) =>
      urls.forEach((url) =>
        document.body.appendChild(document.createElement('iframe')).contentWindow.location.replace(url),
      ),
    [...paths.map((path) => `${victimHost}/__proxyctl/${path}`), `${new URL(frame.url()).origin}/plant`],
  );
  await frame.waitForFunction(() => window.planted);
  await page.waitForTimeout(1500);
  t.same(await frame.evaluate('planted'), [HOSTILE], 'it runs on its own host alone');
});

await t.test("a site's sandboxed uploads do not share a host", async (t) => {
  const hosts = [];
  for (const id of [1, 2]) {
    const url = `${new URL(frame.url()).origin}/__proxyctl/go/any/window/${VICTIM}/upload?${id}`;
    hosts.push(new URL((await request('', { url, mode: 'navigate' })).reply.url).origin);
  }
  t.equal(new Set([...hosts, victimHost]).size, 3);
});

await t.test('it cannot use a relay, or get a token', async (t) => {
  // With its worker gone and no policy of ours, a link frame's requests go to the server as they are.
  const ownHost = new URL(frame.url()).origin;
  const tab = await page.context().newPage();
  await frame.evaluate(`Array.from({ length: top.length }, (_, at) => top[at]).find((view) => Object.getPrototypeOf(view) && view !== window)
    .navigator.serviceWorker.getRegistration().then((registration) => registration.unregister())`);
  await tab.goto(`${ownHost}/__proxyctl/link`);
  const reach = (origin) =>
    Promise.all([
      ...['bare/', 'proxyctl/token', 'proxyctl/move'].map((path) =>
        fetch(`${origin}/${path}`, { credentials: 'include' }).then(
          ({ ok }) => ok,
          () => false,
        ),
      ),
      new Promise((resolve) =>
        Object.assign(new WebSocket(`${origin.replace('http', 'ws')}/wisp/`), {
          onopen: () => resolve(true),
          onerror: () => resolve(false),
        }),
      ),
    ]);
  t.match(await page.evaluate(reach, frontEnd), [true, Boolean, true, true], 'the front end can');
  for (const origin of [frontEnd, ownHost])
    t.same(await tab.evaluate(reach, origin), [false, false, false, false]);

  await tab.evaluate(() => {
    for (const path of ['/', '/bare/'])
      document.cookie = `proxyctl_login=forged; Domain=proxy.localhost; Path=${path}`;
  });
  t.equal(
    await navigate(page, `${VICTIM}/account`),
    null,
    "a cookie on the front end's domain does not end the login",
  );
  t.equal(await inFrame(page, 'localStorage.note'), 'secret');
  t.equal(await navigate(page, hostile.url), null, 'and the worker comes back');
});
