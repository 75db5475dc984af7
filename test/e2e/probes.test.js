import t from 'tap';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, launch, mountFrame, navigate } from '../helpers/browser.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serve } from '../helpers/server.js';

const browser = await launch(t);
const server = await serve(t);

for (const { engine, transport, set } of [
  { engine: 'scramjet', transport: 'libcurl' },
  { engine: 'ultraviolet', transport: 'epoxy', set: 'core' },
]) {
  await t.test(`the probes on ${engine} over ${transport}`, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport });
    checkAgainstKnown(t, engine, transport, await runProbes(page, set && { set }));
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
