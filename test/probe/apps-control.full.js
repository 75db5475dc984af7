import t from 'tap';
import { findBrowser, launchBrowser } from '../../dist/driver/browser.js';
import { APPS } from '../helpers/apps.js';
import { coldPage, launch } from '../helpers/browser.js';

await t.test('with no proxy, each application does what its driver expects', async (t) => {
  const rules = 'MAP * ~NOTFOUND, EXCLUDE 127.0.0.2, EXCLUDE ::1';
  const browser = await launchBrowser(findBrowser(), [`--host-resolver-rules=${rules}`, '--no-proxy-server']);
  t.teardown(() => browser.close());
  for (const { name, serve, drive, sharesFrames } of APPS) {
    await t.test(name, async (t) => {
      const page = await coldPage(t, browser);
      // Stands in for a ProxyFrame, with the page itself as the frame.
      await page.addInitScript(
        'window.frame = { eval_js: (js) => (0, eval)(js), navigate_to: async () => {} }',
      );
      const served = await serve(t);
      await page.goto(served.url + (sharesFrames ? '?framed' : ''));
      await drive(t, page, served);
    });
  }
});

await t.test('the browser of the other tests cannot reach an application by itself', async (t) => {
  const { url } = await APPS[0].serve(t);
  t.equal((await fetch(url)).status, 200);
  const page = await coldPage(t, await launch(t));
  await t.rejects(page.goto(url), /ERR_NAME_NOT_RESOLVED/);
});
