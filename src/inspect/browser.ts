import type { Browser } from 'playwright-core';
import { closeBrowser, findBrowser, firstLine, launchBrowser, trustInterceptor } from '../driver/browser.js';
import { UserError } from '../errors.js';
import { refuse } from './input.js';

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
  const browser = await launchBrowser(path, [trustInterceptor(), ...args]).catch((error: unknown) => {
    throw new UserError(`${path} did not start: ${firstLine(error)}.`, 'Name another with --browser.');
  });
  try {
    return await work(browser);
  } finally {
    await closeBrowser(browser);
  }
}
