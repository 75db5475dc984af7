import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { inFrame, navigate } from '../helpers/browser.js';

/**
 * A person at an application: real clicks and keys, by Playwright's locators. `page` has a mounted frame or,
 * with `proxied: false`, is itself the application's tab.
 */
export function visitor(page, { proxied = true, timeout = 60_000 } = {}) {
  page.setDefaultTimeout(timeout);
  const inside = proxied ? page.locator('iframe').first().contentFrame() : page;
  const $ = (selector, hasText) => inside.locator(selector, { hasText }).first();
  const run = (js) => (proxied ? inFrame(page, js) : page.evaluate(js));

  async function until(condition, what) {
    let last = '';
    for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(100)) {
      // A question that is put during a navigation fails, or gets no reply.
      const asked = (async () => condition())().catch((error) => void (last = `: ${error.message}`));
      const value = await Promise.race([asked, sleep(timeout / 3, undefined, { ref: false })]);
      if (value) return value;
    }
    throw new Error(`Gave up waiting for ${what}${last}`);
  }

  return {
    page,
    $,
    until,
    /** Waits for an expression to be truthy as the page's own scripts see it, and gives its value. */
    wait: (js) => until(() => run(js), js),
    click: (selector, text) => $(selector, text).click(),
    see: (selector, text) => $(selector, text).waitFor(),
    text: (selector) => $(selector, /\S/).textContent(),

    async open(url) {
      if (!proxied) return void (await page.goto(url));
      const failure = await navigate(page, url);
      if (failure) throw new Error(`${url} did not open: ${failure.message}`);
    },

    /** Clicks, and gives the window that opens. The engine may show the site in a frame of that window. */
    async popup(selector, shown) {
      const [popup] = await Promise.all([
        page.context().waitForEvent('page', { timeout }),
        $(selector).click(),
      ]);
      popup.setDefaultTimeout(timeout);
      return until(async () => {
        for (const frame of popup.frames()) if (await frame.locator(shown).count()) return frame;
      }, `${shown} in the popup`);
    },

    /** Clicks, and gives the file's `name` and `text`, whether the browser saves it or the frame hands it over. */
    async download(selector) {
      let saved;
      page.once('download', (download) => (saved = download));
      await $(selector).click();
      return until(async () => {
        if (saved) {
          const text = String(await buffer(await saved.createReadStream()));
          return { name: saved.suggestedFilename(), text };
        }
        return page.evaluate(async () => {
          const file = window.events?.findLast(([name]) => name === 'download')?.[1];
          return file && { name: file.filename, text: await file.blob.text() };
        });
      }, 'the download');
    },
  };
}
