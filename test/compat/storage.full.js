// What the release left in a visitor's browser is still there for each site, and for the front end.
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { restoreProfile } from './profile.js';
import { renewed } from './release.js';
import { RELEASED_ENGINES, upgradeVisitor } from './site-storage.js';

const browser = await launch(t);

for (const engine of RELEASED_ENGINES) {
  t.test(`a site's storage under ${engine}`, async (t) => {
    const visitor = await upgradeVisitor(t, await coldPage(t, browser), [engine]);
    await visitor.check(t, engine);
  });
}

t.test('a visitor who used every engine loses nothing, at the first visit or the next', async (t) => {
  const visitor = await upgradeVisitor(t, await coldPage(t, browser), RELEASED_ENGINES);
  for (const engine of [...RELEASED_ENGINES, 'scramjet']) await visitor.check(t, engine);
});

t.test("the front end's preferences", async (t) => {
  const { profile, files, session } = renewed('browser/preferences');
  const server = await serve(t, { sessions: { enabled: true } }, { files });
  const page = await coldPage(t, browser);
  await restoreProfile(page, server.url, profile);
  await page.goto(server.url);
  const open = async (name) => {
    await page.click('#more');
    await page.locator('#menu').getByRole('button', { name }).click();
  };
  await open('Sessions');
  t.equal(await page.textContent('#sessions [aria-current] code'), session);
  t.equal(await page.textContent('#sessions [aria-current] b'), 'Work');
  t.equal(await page.inputValue('#engine'), 'session');
  t.equal(await page.inputValue('#transport'), 'epoxy');
  await open('Downloads');
  t.ok(await page.getByLabel('List downloads here').isChecked());
});
