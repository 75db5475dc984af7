import t from 'tap';
import { APPS } from '../helpers/apps.js';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { OPEN_POLICY, PAIRS } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);

for (const { engine, transport } of PAIRS) {
  await t.test(`real applications on ${engine} over ${transport}`, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport });
    for (const app of APPS) await t.test(app.name, async (t) => app.drive(t, page, await app.serve(t)));
  });
}
