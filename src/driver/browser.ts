import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Browser } from 'playwright-core';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'microsoft-edge'];

const UNWANTED_FEATURES = [
  // Chromium starts renderers for its own toolbar in every profile, which doubles the cost of one.
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton,AimEnabled',
  // Only the last such flag counts, so this repeats what Playwright turns off.
  'AvoidUnnecessaryBeforeUnloadCheckSync,AvoidCorsURLLoaderRestartOnRedirect,DestroyProfileOnBrowserClose',
  'HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,PaintHolding,OptimizationHints',
  'NetworkTimeServiceQuerying,PreconnectToSearch',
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

export async function launchBrowser(executablePath: string, args: string[] = []): Promise<Browser> {
  const { chromium } = await import('playwright-core');
  return chromium.launch({
    executablePath,
    // Playwright turns the sandbox off unless told. Chromium cannot start with it as root.
    chromiumSandbox: process.getuid?.() !== 0,
    args: ['--disable-gpu', '--disable-quic', `--disable-features=${UNWANTED_FEATURES.join()}`, ...args],
  });
}
