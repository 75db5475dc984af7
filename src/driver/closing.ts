// Chromium forgets a request to close a page that has a beforeunload handler, if the page navigates
// meanwhile. Playwright asks once, and then waits without end.
import type { BrowserContext, Page } from 'playwright-core';
import { within } from './within.js';

const ASK_AGAIN_MS = 500;
/** What is still open after this many requests ends with the browser. */
const REQUESTS = 20;

async function askAgain(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page);
  const { targetInfo } = await session.send('Target.getTargetInfo');
  await session.send('Target.closeTarget', { targetId: targetInfo.targetId });
}

async function insist(closing: Promise<void>, pages: () => Page[]): Promise<void> {
  const closed = closing.then(() => true);
  for (let asked = 0; asked < REQUESTS; asked++) {
    if (await within(ASK_AGAIN_MS, closed)) return;
    for (const page of pages()) askAgain(page).catch(() => {});
  }
}

export function closePage(page: Page): Promise<void> {
  return insist(page.close(), () => [page]);
}

export function closeContext(context: BrowserContext): Promise<void> {
  return insist(context.close(), () => context.pages());
}
