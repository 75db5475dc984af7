import type { Browser } from 'playwright-core';
import { findBrowser, launchBrowser } from '../driver/browser.js';
import { messageOf, UserError } from '../errors.js';
import { refuse } from './input.js';

/** Playwright's messages go on with a log of its calls. */
export function firstLine(error: unknown): string {
  return messageOf(error)
    .split('\n')[0]!
    .replace(/^\w+\.\w+: (Error: )?/, '');
}

export async function withBrowser<T>(
  named: string | undefined,
  args: string[],
  work: (browser: Browser) => Promise<T>,
): Promise<T> {
  const path = findBrowser({ ...process.env, ...(named && { PROXYCTL_BROWSER: named }) });
  if (named && path !== named)
    refuse(`${named} is not a program.`, 'Give --browser the path of Chrome, Chromium or Edge.');
  if (!path)
    throw new UserError(
      'This needs Chrome, Chromium or Edge, and none was found.',
      'Install one, or name it with --browser.',
    );
  const browser = await launchBrowser(path, args).catch((error: unknown) => {
    throw new UserError(`${path} did not start: ${firstLine(error)}.`, 'Name another with --browser.');
  });
  try {
    return await work(browser);
  } finally {
    await browser.close();
  }
}
