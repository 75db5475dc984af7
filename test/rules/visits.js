// What takes more than one page, or the visitor's hand. Each must give on every engine what it gives with no proxy.
import { readFile } from 'node:fs/promises';
import { until } from '../helpers/server.js';
import { isWanted, withLetters } from './run.js';
import { only, redirect, url } from './tools.js';

const html = (origin, name, h = []) =>
  url(origin, name, {
    body: '<!doctype html><script src="/tools.js"></script><body>',
    h: ['content-type: text/html', ...h],
  });

/** Clicks as a visitor does, since a browser limits what a script may download. */
async function download({ page, go, run, sites }, script) {
  await go(`${sites.a}/downloads`);
  await run(`add('button', { id: 'save', textContent: 'Save', onclick() { ${script} } }) && null`);
  // Some engines hand a download to the front end, and the others to the browser.
  let saved;
  page.once(
    'download',
    async (file) => (saved = [file.suggestedFilename(), await readFile(await file.path(), 'utf8')]),
  );
  await page.evaluate(() => {
    window.saved = undefined;
    if (window.frame)
      window.frame.on_download = async ({ filename, blob }) => (window.saved = [filename, await blob.text()]);
  });
  await ((await page.locator('iframe').count()) ? page.frameLocator('body > iframe') : page)
    .locator('#save')
    .click();
  return until(async () => saved ?? page.evaluate(() => window.saved), 'the download', 8000);
}

export const VISITS = {
  async 'visits: SameSite'({ go, run, sites: { a, c, seen } }) {
    const lines = ['vStrict=1; SameSite=Strict', 'vLax=1; SameSite=Lax'].map(
      (line) => `set-cookie: ${line}; Path=/`,
    );
    await go(html(c, 'v1s', lines));
    const leave = async (script) => {
      await go(`${a}/from`);
      const count = seen.get('v1')?.length ?? 0;
      await run(`setTimeout(() => { ${script} }) && null`);
      await until(() => seen.get('v1')?.length > count, script, 8000);
      await until(() =>
        run(`location.pathname === '/r/v1' || location.pathname === '/from'`).catch(() => false),
      );
    };
    const to = JSON.stringify(html(c, 'v1'));
    await leave(`fetch(${to}, { mode: 'no-cors', credentials: 'include' })`);
    await leave(`add('iframe', { src: ${to} })`);
    await leave(`add('a', { href: ${to} }).click()`);
    await leave(`add('a', { href: ${to}, rel: 'noreferrer' }).click()`);
    await leave(`location.href = ${JSON.stringify(redirect(a, 'v1r', 302, html(c, 'v1')))}`);
    await leave(`add('form', { action: ${to}, method: 'post' }).submit()`);
    await go(html(c, 'v1'));
    return seen
      .get('v1')
      .map((one) => [only('v', one.cookie), one.referer, one['sec-fetch-site'], one['sec-fetch-dest']]);
  },

  async "visits: one site's cookies do not evict another's"({ go, run, sites: { a, c, seen } }) {
    await go(html(c, 'v2', ['set-cookie: mine=1; Path=/']));
    await go(`${a}/flood`);
    await run(
      `for (let n = 0; n < 400; n++) document.cookie = 'flood' + n + '=1; Path=/flood'; read('/seen/none')`,
    );
    const count = await run(`only('flood', document.cookie).length`);
    await go(html(c, 'v2'));
    return [count > 100 && count <= 180, only('mine', seen.get('v2')[1].cookie)];
  },

  async 'visits: a login in the URL'({ go, run, sites: { b } }) {
    const login = 'name:pw';
    await go(`${html(b.replace('//', `//${login}@`), 'inside')}&login=${login}`);
    return run(`xhr('GET', url(b, 'guarded', { login: '${login}' }))`);
  },

  'downloads: a blob': (visit) =>
    download(
      visit,
      `const href = URL.createObjectURL(new Blob(['notes'])); Object.assign(document.createElement('a'), { href, download: 'notes.txt' }).click(); URL.revokeObjectURL(href)`,
    ),
  'downloads: a data: URL, by an event': (visit) =>
    download(
      visit,
      `Object.assign(document.createElement('a'), { href: 'data:text/html,<p>', download: 'page.html' }).dispatchEvent(new MouseEvent('click'))`,
    ),
  'downloads: a link': (visit) =>
    download(visit, `add('a', { href: '/r/files/list.txt', download: '' }).click()`),
  'downloads: a link with a name, to a page': (visit) =>
    download(
      visit,
      `add('a', { href: url(a, 'w', { body: '<a href=/x>', h: 'content-type: text/html' }), download: 'mine.html' }).click()`,
    ),
  'downloads: a name in raw UTF-8': (visit) =>
    download(
      visit,
      `location.href = url(a, 'w', { h: 'content-disposition: attachment; filename="${Buffer.from('план Р.txt').toString('latin1')}"' })`,
    ),
};

export async function runVisits(visitor) {
  const results = {};
  for (const [name, visit] of Object.entries(VISITS).filter(([name]) => isWanted(name)))
    results[name] = withLetters(await visit(visitor).catch(String), visitor.sites);
  return results;
}
