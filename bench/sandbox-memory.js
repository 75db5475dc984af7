// What the host page and the sandboxed frame hold, after garbage collection, over 100 navigations.
import { coldPage, launch, mountFrame, navigate } from '../test/helpers/browser.js';
import { serve } from '../test/helpers/server.js';
import { OPEN_POLICY } from '../test/helpers/site.js';
import { servePages } from './sandbox/pages.js';
import { report, scoped } from './tools.js';

const WARM_UP = 20;

async function measure(page, target) {
  const session = await page.context().newCDPSession(target);
  for (let pass = 0; pass < 3; pass++) await session.send('HeapProfiler.collectGarbage');
  const { usedSize, embedderHeapUsedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  const { documents, jsEventListeners } = await session.send('Memory.getDOMCounters');
  await session.detach();
  return {
    mib: ((usedSize + embedderHeapUsedSize + backingStorageSize) / 2 ** 20).toFixed(1),
    documents,
    listeners: jsEventListeners,
  };
}

await scoped(async (scope) => {
  const [server, browser, site] = await Promise.all([
    serve(scope, OPEN_POLICY),
    launch(scope),
    servePages(scope),
  ]);
  const page = await coldPage(scope, browser);
  await mountFrame(page, server.url, { engine: 'sandbox', transport: 'libcurl' });
  const rows = [];
  for (let count = 1 - WARM_UP; count <= 100; count++) {
    const failure = await navigate(page, `${site}busy?${count}`);
    if (failure) throw new Error(failure.message);
    if (count < 0 || count % 25 !== 0) continue;
    // A page that has been left has a second to save its state.
    await page.waitForTimeout(1500);
    const [host, frame] = [await measure(page, page), await measure(page, page.mainFrame().childFrames()[0])];
    rows.push({
      navigations: count,
      'host, MiB': host.mib,
      'host listeners': host.listeners,
      'frame, MiB': frame.mib,
      'frame documents': frame.documents,
    });
  }
  report(`Memory of the sandbox engine, after ${WARM_UP} navigations to warm up`, rows);
});
