import t from 'tap';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { checkAgainstKnown, runProbes } from '../helpers/probes.js';
import { serve } from '../helpers/server.js';

const page = await coldPage(t, await launch(t));
await mountFrame(page, (await serve(t)).url, { engine: 'isolated', transport: 'libcurl' });
const results = await runProbes(page);
const notices = await page.evaluate(() => window.events.filter(([name]) => name === 'notice'));
checkAgainstKnown(t, 'isolated', 'libcurl', results);
t.match(notices, [['notice', { code: 'engine-limit' }]], 'the visitor is told of the synchronous request');
