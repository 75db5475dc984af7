import { deepStrictEqual } from 'node:assert';
import { coldPage, launch, mountFrame } from '../../helpers/browser.js';
import { tempDir } from '../../helpers/server.js';
import { dumpProfile } from '../profile.js';
import { readTree } from '../release.js';
import { expectedSiteStorage, fillSiteStorage, readSiteStorage, RELEASED_ENGINES } from '../site-storage.js';

async function visit(t, release) {
  const dir = tempDir(t);
  const server = await release.serve(t, [dir, '--sessions', '--allow-private']);
  const page = await coldPage(t, await launch(t));
  page.setDefaultTimeout(10_000);
  const dump = async () => ({
    writtenAt: Date.now(),
    profile: await dumpProfile(page, server.url),
    files: readTree(dir),
  });
  return { server, page, dump };
}

const recordEngine = (engine) => async (t, release) => {
  const { server, page, dump } = await visit(t, release);
  await mountFrame(page, server.url, { engine, transport: 'bare' });
  await fillSiteStorage(t, page, engine);
  // Nothing is asked of a later release that this one does not do.
  deepStrictEqual(await readSiteStorage(t, page, engine), expectedSiteStorage(engine));
  return { session: await page.evaluate('frame.session'), ...(await dump()) };
};

async function recordPreferences(t, release) {
  const { server, page, dump } = await visit(t, release);
  const press = (name) => page.locator('#panel').getByRole('button', { name, exact: true }).click();
  await page.goto(server.url);
  await page.selectOption('#transport', 'epoxy');
  await page.click('#more');
  await page.locator('#menu').getByRole('button', { name: 'Sessions' }).click();
  await press('New session');
  const session = await page.textContent('#sessions [aria-current] code');
  await press('Edit');
  await page.getByLabel('Name').fill('Work');
  await press('Save');
  await page.locator('#sessions article b', { hasText: 'Work' }).waitFor();
  await page.click('#more');
  await page.locator('#menu').getByRole('button', { name: 'Downloads' }).click();
  await page.getByLabel('List downloads here').check();
  await page.waitForFunction(() => localStorage['proxyctl.downloads.v1 /']);
  return { session, ...(await dump()) };
}

export const browserRecorders = {
  ...Object.fromEntries(RELEASED_ENGINES.map((engine) => [`browser/${engine}`, recordEngine(engine)])),
  'browser/preferences': recordPreferences,
};
