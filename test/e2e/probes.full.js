import t from 'tap';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serve } from '../helpers/server.js';
import { PAIRS } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t);

for (const { engine, transport } of PAIRS) {
  await t.test(`the probes on ${engine} over ${transport}`, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine, transport });
    checkAgainstKnown(t, engine, transport, await runProbes(page));
  });
}
