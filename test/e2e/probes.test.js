import t from 'tap';
import { coreProbeNames } from '../../dist/probe/catalog.js';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, launch, mountFrame, navigate } from '../helpers/browser.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serve } from '../helpers/server.js';

const browser = await launch(t);
const server = await serve(t);

// The other kinds open many frames, each of which starts the engine anew. The full tier has them.
const only = [...coreProbeNames(), 'css', 'fetch', 'modules', 'websocket', 'xhr'].join();

for (const [engine, transport] of [
  ['scramjet', 'libcurl'],
  ['ultraviolet', 'epoxy'],
]) {
  await t.test(`the probes on ${engine} over ${transport}`, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport });
    checkAgainstKnown(t, engine, transport, await runProbes(page, { only }));
  });
}

await t.test('the demo page, as a visitor uses it', async (t) => {
  const page = await coldPage(t, browser);
  await mountFrame(page, server.url);
  await navigate(page, PROBE_URL);
  const demo = page.frameLocator('iframe');
  const shown = (selector, text) => demo.locator(selector, { hasText: text }).textContent();
  t.equal(await shown('#address', 'http'), PROBE_URL);
  await demo.locator('#chat button').click();
  t.equal(await shown('#reply', 'Echo'), 'Echo: Anyone there?');
  await demo.locator('#transfer').click();
  t.match(await shown('#speed', 'MiB'), /^4 MiB in \d+ ms$/);
  await demo.locator('#count').click();
  await demo.locator('#search button').click();
  t.match(await shown('#seen', 'Request'), /crème & café.*count=1/s);
});

await t.test('a request that escapes the proxy fails', async (t) => {
  const page = await coldPage(t, browser);
  await t.rejects(page.goto(PROBE_URL), /ERR_NAME_NOT_RESOLVED/);
});
