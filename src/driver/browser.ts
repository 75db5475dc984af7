import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Browser } from 'playwright-core';
import { messageOf } from '../errors.js';
import { identity } from './intercept/identity.js';
import { within } from './within.js';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'microsoft-edge'];

const UNWANTED_FEATURES = [
  // Chromium starts renderers for its own toolbar in every profile, which doubles the cost of one.
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton,AimEnabled',
  // Only the last such flag counts, so this repeats what Playwright turns off.
  'AvoidUnnecessaryBeforeUnloadCheckSync,AvoidCorsURLLoaderRestartOnRedirect,DestroyProfileOnBrowserClose',
  'HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,PaintHolding,OptimizationHints',
  'NetworkTimeServiceQuerying,PreconnectToSearch,AutofillServerCommunication',
];

export const BROWSER_FLAGS: readonly string[] = [
  '--disable-gpu',
  '--disable-quic',
  `--disable-features=${UNWANTED_FEATURES.join()}`,
];

function candidates(env: NodeJS.ProcessEnv): string[] {
  const onPath = COMMANDS.flatMap((name) => (env.PATH ?? '').split(delimiter).map((dir) => join(dir, name)));
  const onMac = ['Google Chrome', 'Chromium', 'Microsoft Edge'].map(
    (name) => `/Applications/${name}.app/Contents/MacOS/${name}`,
  );
  const onWindows = [env.PROGRAMFILES, env['PROGRAMFILES(X86)'], env.LOCALAPPDATA].flatMap((dir) =>
    dir
      ? ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'].map((app) =>
          join(dir, app),
        )
      : [],
  );
  return [...(env.PROXYCTL_BROWSER ? [env.PROXYCTL_BROWSER] : []), ...onPath, ...onMac, ...onWindows];
}

/** The installed Chrome, Chromium or Edge; `PROXYCTL_BROWSER` names one. */
export function findBrowser(env: NodeJS.ProcessEnv = process.env): string | undefined {
  return candidates(env).find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** Playwright's messages go on with a log of its calls. */
export function firstLine(error: unknown): string {
  return messageOf(error)
    .split('\n')[0]!
    .replace(/^\w+\.\w+: (Error: )?/, '');
}

/** The flag without which a watched profile cannot open an HTTPS site. */
export const trustInterceptor = (): string => `--ignore-certificate-errors-spki-list=${identity().pin}`;

const pids = new WeakMap<Browser, Promise<number | undefined>>();

async function pidOf(browser: Browser): Promise<number | undefined> {
  const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo');
  return processInfo.find(({ type }) => type === 'browser')?.id;
}

/** Playwright gives a stuck browser half a minute to close. */
export async function closeBrowser(browser: Browser): Promise<void> {
  const pid = await within(500, pids.get(browser));
  const closed = browser.close().then(
    () => true,
    () => true,
  );
  if ((await within(1500, closed)) || !pid || !browser.isConnected())
    return void (await within(2000, closed));
  process.kill(pid, 'SIGKILL');
  await within(2000, closed);
}

/** `timeout` is the milliseconds that it may take to start. */
export async function launchBrowser(
  executablePath: string,
  args: string[] = [],
  timeout?: number,
): Promise<Browser> {
  const { chromium } = await import('playwright-core');
  const browser = await chromium.launch({
    executablePath,
    timeout,
    // Playwright turns the sandbox off unless told. Chromium cannot start with it as root.
    chromiumSandbox: process.getuid?.() !== 0,
    args: [...BROWSER_FLAGS, ...args],
  });
  pids.set(
    browser,
    pidOf(browser).catch(() => undefined),
  );
  return browser;
}
