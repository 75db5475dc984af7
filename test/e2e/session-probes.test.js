import t from 'tap';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serveSessions } from '../helpers/sessions.js';

const browser = await launch(t);

t.test('the probes, under the default policy', async (t) => {
  const server = await serveSessions(t, { policy: {} });
  const page = await coldPage(t, browser);
  if (process.env.V)
    page
      .on('pageerror', (e) => console.log('# ERR', e.stack?.slice(0, 500)))
      .on('console', (m) => console.log('# LOG', m.text().slice(0, 250)));
  await mountFrame(page, server.url, { engine: 'session' });
  const results = await runProbes(page);
  checkAgainstKnown(t, 'session', null, results);
});
