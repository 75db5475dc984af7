// What a frame with no origin and no network lacks: the host makes up for it, or the visitor is told.
import t from 'tap';
import { coldPage, inFrame, mountFrame, navigate } from '../helpers/browser.js';
import { until } from '../helpers/server.js';
import { setUp, twoSites } from './tools.js';

const { open, server, browser } = await setUp(t);
const { page, go, run, wait, inside, events } = await open(t);

/** A page open in a secure context. */
async function secure(t, url) {
  const page = await coldPage(t, browser);
  await mountFrame(page, server.url, { engine: 'sandbox', transport: 'bare' });
  await navigate(page, url);
  return page;
}

/** Runs `work` on the store `notes`, and then gives its keys, and the texts in the order of an index. */
const inNotes = (work = '') => `new Promise((resolve, reject) => {
  const opening = indexedDB.open('app', 3);
  opening.onerror = () => reject(opening.error);
  opening.onupgradeneeded = () => {
    const notes = opening.result.createObjectStore('notes', { autoIncrement: true });
    notes.createIndex('text', 'text');
    notes.add({ text: 'seed', file: new Blob(['bytes']) });
  };
  opening.onsuccess = () => {
    const database = opening.result, notes = database.transaction('notes', 'readwrite').objectStore('notes');
    ${work};
    notes.transaction.oncomplete = notes.transaction.onabort = () => {
      const read = database.transaction('notes').objectStore('notes');
      const [keys, byText] = [read.getAllKeys(), read.index('text').getAll()];
      byText.onsuccess = () => (database.close(), resolve([keys.result, byText.result.map(({ text }) => text)]));
    };
  };
})`;

await t.test('IndexedDB outlives the page, by origin, until the data is cleared', async (t) => {
  const { a, b } = await twoSites(t, { '/worker.js': `${inNotes()}.then(postMessage)` });
  await go(a);
  await run(inNotes(`for (const text of 'dcba') notes.add({ text })`));
  await run(inNotes(`notes.delete(IDBKeyRange.bound(2, 4, true, true))`));
  await run(inNotes(`notes.clear().onsuccess = () => notes.transaction.abort()`));
  await run(inNotes(`notes.openCursor(5).onsuccess = ({ target }) => target.result.update({ text: 'z' })`));
  const kept = [
    [1, 2, 4, 5],
    ['b', 'd', 'seed', 'z'],
  ];
  await go(b);
  t.same(await run(inNotes()), [[1], ['seed']]);
  await go(a);
  t.same(await run('indexedDB.databases()'), [{ name: 'app', version: 3 }]);
  t.same(await run(inNotes()), kept);
  t.same(
    await run(`new Promise((done) => (new Worker('worker.js').onmessage = ({ data }) => done(data)))`),
    kept,
  );
  t.same((await run(inNotes(`notes.add({ text: 'next' })`)))[0], [1, 2, 4, 5, 6]);

  await run(`new Promise((done) => (indexedDB.deleteDatabase('app').onsuccess = () => done()))`);
  await go(a);
  t.same(await run('indexedDB.databases()'), []);

  await go(b);
  await run(`document.cookie = localStorage.kept = sessionStorage.kept = 'a=1'`);
  await page.evaluate(() => window.frame.clear_data());
  await go(b);
  t.same(
    await run(
      `indexedDB.databases().then((all) => [all, document.cookie, localStorage.length, sessionStorage.length])`,
    ),
    [[], '', 0, 0],
  );
});

await t.test('a popup shows whose it is, and its opener sees it come home and close', async (t) => {
  const { a, b } = await twoSites(t, {
    '/': `<button onclick="login = open(other + 'login', 'login', 'width=400')">Log in</button>`,
    '/login': `<script>onmessage = ({ data, origin }) => (location = origin + '/back?' + data); opener.postMessage('ready', '*')</script>`,
  });
  await go(a);
  await run(`other = '${b}'; onmessage = ({ origin, source }) => (heard = [origin, source === login]); 0`);
  const [popup] = await Promise.all([page.waitForEvent('popup'), inside.getByText('Log in').click()]);
  t.same(await wait('window.heard'), [b.slice(0, -1), true]);
  t.equal(await popup.locator('p').textContent(), b.slice(0, -1));
  t.equal(await run('try { login.location.href } catch ({ name }) { name }'), 'SecurityError');
  await run(`login.postMessage('code', '${b}')`);
  t.equal(await wait('login.location.href'), `${a}back?code`);
  await popup.close();
  t.ok(await wait('login.closed'));
});

await t.test(
  'a popup or a frame calls a function of a page of its own origin, and of no other',
  async (t) => {
    const { a, b } = await twoSites(t, {
      '/': `<script>got = []; function done(from, value) { got.push([from.name, value]); from.close() }</script>`,
      '/inner': `<script>function ping() { (opener ?? parent).done(window, location.host) }
      try { ping() } catch ({ name }) { parent.postMessage(name, '*') }</script>`,
    });
    const { host } = new URL(a);
    await go(a);
    await run(`popup = open('inner', 'form'), 0`);
    t.same(await wait('popup.closed && got.splice(0)'), [['form', host]]);
    await run(
      `Object.assign(document.createElement('a'), { href: 'inner', target: '_blank', rel: 'opener' }).click()`,
    );
    t.same(await wait('got.pop()'), ['', host], 'from a link too');
    await run(
      `onmessage = ({ data }) => got.push(data); document.body.innerHTML = '<iframe src=${b}inner></iframe>'`,
    );
    t.same(await wait('got.pop()'), 'SecurityError');
    await run(
      `document.body.innerHTML = '<iframe name=own src=inner onload="this.contentWindow.ping()"></iframe>'`,
    );
    t.same(await wait('got.length === 2 && got'), Array(2).fill(['own', host]));
  },
);

await t.test('a synchronous request is served by running its page or worker again', async (t) => {
  const get = `(url) => { const xhr = new XMLHttpRequest(); xhr.open('GET', url, false); xhr.send(); return xhr.responseText }`;
  const { a, seen } = await twoSites(t, {
    '/': `<script>got = [(${get})('one.js')]; const worker = new Worker('worker.js');
      worker.onmessage = ({ data }) => got.push(data); worker.postMessage('two')</script>`,
    '/one.js': 'one',
    '/worker.js': `postMessage('started'); onmessage = ({ data }) => (importScripts(data + '.js'), postMessage(two))`,
    '/two.js': 'two = 2',
  });
  await go(a);
  t.same(await wait('got.length > 2 && got'), ['one', 'started', 2]);
  t.equal(seen.filter(({ url }) => url === '/').length, 1, 'the page is asked for once');
});

await t.test('the visitor is told once of each limit that a page meets, and offered an engine', async (t) => {
  const { a } = await twoSites(t, { '/': '<iframe src=inner></iframe>' });
  const page = await secure(t, a);
  const notices = () =>
    page.evaluate(() => window.events.flatMap(([type, one]) => (type === 'notice' ? one : [])));
  const attempts = [
    [`frames[0].editor`, /reach into another frame/],
    [
      `frames[0].editor; const xhr = new XMLHttpRequest(); xhr.open('POST', '/', false); xhr.send()`,
      /synchronous/,
    ],
    [`document.body.insertAdjacentHTML('beforeend', '<embed src=file.pdf>')`, /embed/],
    [`navigator.serviceWorker.register('sw.js')`, /service worker/],
  ];
  for (const [at, [code, message]] of attempts.entries()) {
    await inFrame(page, `setTimeout(() => { ${code} })`);
    t.match(await until(async () => (await notices())[at]), { code: 'engine-limit', message });
  }
  t.same(
    (await notices()).map(({ engine }) => engine && /^(isolated|scramjet)$/.test(engine)),
    [true, undefined, true, undefined],
  );

  await go(a);
  await run('frames[0].editor');
  t.strictSame(
    await until(async () => (await events('notice')).map(({ code, engine }) => [code, engine])[0]),
    ['engine-limit', undefined],
    'no engine that needs a service worker is offered where there is none',
  );
});

await t.test('an audio worklet loads, with its imports', async (t) => {
  const { a } = await twoSites(t, {
    '/level.js': 'export const top = 0.5',
    '/worklet.js': `import { top } from './level.js';
      registerProcessor('level', class extends AudioWorkletProcessor { process(_, [[out]]) { return !!out.fill(top) } })`,
  });
  const page = await secure(t, a);
  const level = `(async () => {
    const audio = new OfflineAudioContext(1, 128, 44100);
    await audio.audioWorklet.addModule('worklet.js');
    new AudioWorkletNode(audio, 'level').connect(audio.destination);
    return (await audio.startRendering()).getChannelData(0)[0];
  })()`;
  t.equal(await inFrame(page, level), 0.5);
});

await t.test('what fails or never ends does not hold up the page, and leaving ends it', async (t) => {
  let held = 0;
  const endless =
    (type, start = ' ') =>
    (_request, response) => {
      held++;
      response
        .on('close', () => held--)
        .writeHead(200, { 'content-type': type })
        .write(start);
    };
  const { a } = await twoSites(t, {
    '/': `<link rel=stylesheet href=slow.css><script src=slow.js></script><script src=broken.js></script><img src=slow.png><img src=broken.js><audio src=slow.mp3></audio>
      <script>fetch('slow.js'); new Worker('slow.js'); onload = () => (document.title = 'loaded')</script>`,
    '/slow.css': endless('text/css'),
    '/slow.js': endless('text/javascript'),
    '/slow.png': endless('image/png'),
    '/slow.mp3': endless('audio/mpeg'),
    '/slow': () => held++,
    '/broken.js': (request) => request.socket.destroy(),
    '/stream': endless('text/html', '<title>so far</title>'),
  });
  // Bare would share the browser's six connections to the relay.
  const { page, go, run, events } = await open(t, { transport: 'libcurl' });
  await go(a);
  t.same([await run('document.title'), held], ['loaded', 6]);
  t.match(await until(async () => (await events('notice'))[0]), { message: /audio or video/ });
  await go(`${a}stream`);
  t.equal(await run('document.title'), 'so far');
  await until(() => held === 1, 'the first page to let go');

  const superseded = navigate(page, `${a}slow`);
  await until(() => held === 2);
  await go(`${a}last`);
  t.same([await superseded, await run('document.title')], [null, '/last']);
  await until(() => held === 1, 'the endless document to be closed');
});

await t.test('a copy button copies', async (t) => {
  const { a } = await twoSites(t, {
    '/': `<button onclick="window.copied = navigator.clipboard.writeText('text')">Copy</button><input>`,
  });
  const page = await secure(t, a);
  const inside = page.frameLocator('iframe');
  await inside.getByText('Copy').click();
  await inFrame(page, 'copied');
  await inside.locator('input').press('ControlOrMeta+v');
  t.equal(await inside.locator('input').inputValue(), 'text');
});
