import t from 'tap';
import { TRANSPORTS } from '../../dist/protocol/names.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { setUp } from './tools.js';

const { open } = await setUp(t);

for (const transport of TRANSPORTS) {
  await t.test(`the probes over ${transport}, from an origin that is not secure`, async (t) => {
    const { page } = await open(t, { transport });
    t.same(await page.evaluate(() => [isSecureContext, 'serviceWorker' in navigator]), [false, false]);
    await page.evaluate(() => delete window.SharedWorker);
    const results = await runProbes(page);
    checkAgainstKnown(t, 'sandbox', transport, results);
    t.ok(results.filter(({ ok }) => ok).length >= 0.92 * results.length, 'at least 92% pass');
    t.equal(await page.evaluate(() => window.frame.transport), transport);
  });
}
