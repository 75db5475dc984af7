// Real applications from npm, unchanged. Each folder here holds only the pages or settings that a deployment adds.
import { serveIdentityProvider } from './identity-provider.js';
import { serveApp } from './serve.js';

async function driveEditor(t, { open, click, wait, until }, { url, posts }, query) {
  await open(url + query);
  await wait('window.tinymce && tinymce.activeEditor && tinymce.activeEditor.initialized');
  t.equal(await wait(`tinymce.activeEditor.getBody().querySelector('img').naturalWidth`), 72);
  await click('[data-mce-name=bullist]');
  await wait(`tinymce.activeEditor.getContent().includes('<ul>')`);
  await click('#save');
  const { text } = await until(() => posts[0], 'the form');
  t.equal(
    text.replace(/\r?\n/g, ''),
    '<ul><li>Hello <a href="/docs/a">docs</a> <img src="/image.png?w=72" alt=""></li></ul>',
    'the edited text is posted, with no trace of the proxy',
  );
}

async function serveLogin(t) {
  const { url } = await serveApp(t, 'oidc', 'oidc-client-ts/dist/browser');
  return { url, start: `${url}?${new URLSearchParams({ issuer: await serveIdentityProvider(t) })}` };
}

/** `serve(t)` gives what `drive(t, visitor, served)` needs. */
export const APPS = {
  swagger: {
    serve: (t) => serveApp(t, 'swagger-ui', 'swagger-ui-dist'),
    async drive(t, { open, click, text, wait }, { url, posts }) {
      await open(url);
      await click('.opblock-summary-control');
      await click('.try-out__btn');
      await wait(`document.querySelector('textarea.body-param__text').value`);
      await click('.execute');
      t.equal(await text('.live-responses-table tbody .response-col_status'), '201');
      t.same(JSON.parse(await text('.live-responses-table .highlight-code code')), { stored: 'héllo' });
      t.equal(await text('.request-url pre'), `${url}api/notes`);
      t.same(posts, [{ text: 'héllo' }]);
      t.equal(await wait('location.hash'), '#/notes/addNote');
    },
  },
  reveal: {
    serve: (t) => serveApp(t, 'reveal', 'reveal.js/dist'),
    async drive(t, { open, click, see, wait }, { url }) {
      await open(url);
      await see('.ready .present h1', 'First slide');
      await click('.navigate-right.enabled');
      await see('.present h1', 'Second slide');
      t.equal(await wait(`document.querySelector('.present img').naturalWidth`), 71);
      await wait(`location.hash === '#/1'`);
      await click('.present a');
      await see('.present h1', 'Last slide');
      t.equal(await wait(`location.hash === '#/2' && location.href`), `${url}#/2`);
    },
  },
  leaflet: {
    serve: (t) => serveApp(t, 'leaflet', 'leaflet/dist'),
    async drive(t, { open, click, text, wait }, { url }) {
      await open(url);
      t.equal(await wait(`document.querySelector('.leaflet-marker-icon').naturalWidth`), 25);
      await click('.leaflet-control-zoom-in');
      const tile = `document.querySelector('.leaflet-tile-loaded')`;
      t.equal(await wait(`${tile}.src.includes('tile=3/') && map.getZoom()`), 3);
      await click('.leaflet-marker-icon');
      t.equal(await text('.leaflet-popup-content'), 'Null Island');
    },
  },
  'tinymce-inline': {
    serve: (t) => serveApp(t, 'tinymce', 'tinymce'),
    drive: (t, visitor, served) => driveEditor(t, visitor, served, ''),
  },
  'tinymce-framed': {
    serve: (t) => serveApp(t, 'tinymce', 'tinymce'),
    drive: (t, visitor, served) => driveEditor(t, visitor, served, '?framed'),
  },
  turbo: {
    serve: (t) => serveApp(t, 'turbo', '@hotwired/turbo/dist'),
    async drive(t, { $, open, click, see, wait }, { url, posts }) {
      await open(url);
      await wait('window.Turbo && (window.firstDocument = true)');
      await click('#new');
      await see('#help', 'Notes are plain text.');
      t.equal(await wait(`document.querySelector('img').naturalWidth`), 73);
      await $('input').fill('héllo');
      await click('button');
      await see('h1', 'Saved');
      t.same(posts, [{ text: 'héllo' }]);
      t.equal(await wait('location.href'), `${url}notes/saved.html`);
      await wait('history.back(), true');
      await see('h1', 'New note');
      t.same(
        await wait('[location.pathname, window.firstDocument]'),
        ['/notes/new.html', true],
        'nothing reloaded',
      );
    },
  },
  'oidc-redirect': {
    serve: serveLogin,
    async drive(t, { $, open, click, text }, { start }) {
      await open(start);
      await click('#redirect');
      await $('[name=login]').fill('ada');
      await click('form button');
      t.equal(await text('output'), 'Hello ada');
    },
  },
  'oidc-popup': {
    serve: serveLogin,
    async drive(t, { open, popup, text }, { start }) {
      await open(start);
      const login = await popup('#popup', '[name=login]');
      await login.fill('[name=login]', 'ada');
      // The window may close before Playwright has seen the click through.
      await login.click('button').catch(() => {});
      t.equal(await text('output'), 'Hello ada');
    },
  },
};
