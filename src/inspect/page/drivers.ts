// The three ways to open a page: by itself, in our ProxyFrame, and through a stranger's own front end.
import { readFile } from 'node:fs/promises';
import type { Frame, Page } from 'playwright-core';
import { within } from '../../driver/within.js';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import type { TransportName } from '../../protocol/names.js';
import type { Failure } from '../output.js';
import type { Server } from '../server.js';
import type { Pair } from './types.js';

/** A request as an engine's transport tells of it, with the time of its end since 1970. */
export interface Carried {
  url: string;
  method: string;
  status: number;
  ms: number;
  error?: string;
  at: number;
}

export interface Driver {
  /** Gets ready, outside the time of the load. */
  prepare(): Promise<void>;
  /** Resolves when the page has loaded, or with the proxy's reason why not. */
  open(url: string): Promise<Failure | undefined>;
  /** Whether a frame shows the site. */
  isPage(frame: Frame | null): boolean;
  frame(): Frame | undefined;
  /** What only the engine knows. */
  facts?(): Promise<{ transport: TransportName | null; session: string | null; carried: Carried[] }>;
}

export function directDriver(page: Page): Driver {
  return {
    prepare: async () => {},
    open: (url) => page.goto(url).then(() => undefined),
    isPage: () => true,
    frame: () => page.mainFrame(),
  };
}

const MOUNT = `async ({ client, options, password }) => {
  const { ProxyFrame } = await import(client);
  const frame = (window.inspected = new ProxyFrame(options));
  frame.iframe.style = 'position: fixed; inset: 0; width: 100%; height: 100%; border: 0; background: #fff; color-scheme: light';
  document.body.replaceChildren(frame.iframe);
  if ((await frame.ready).needsPassword && password) await frame.login(password).catch(() => {});
  window.carried = [];
  const debug = await frame.debug().catch(() => undefined);
  debug?.subscribe((event) => event.type === 'request' && carried.push({ ...event, at: Date.now() }));
}`;

export function frameDriver(
  page: Page,
  { root, manifest, password }: Server,
  { engine, transport }: Pair,
): Driver {
  return {
    async prepare() {
      // A document of the right origin that runs nothing, whatever the owner has done to the front end.
      await page.goto(new URL(MANIFEST_PATH, root).href);
      const client = new URL(manifest!.paths.client, root).href;
      await page.evaluate(
        `(${MOUNT})(${JSON.stringify({ client, password, options: { engine, transport: transport ?? undefined } })})`,
      );
    },
    open: (url) =>
      page.evaluate(
        `inspected.navigate_to(${JSON.stringify(url)}).then(() => {}, (error) => error.toJSON())`,
      ),
    isPage: (frame) => frame !== page.mainFrame(),
    frame: () => page.mainFrame().childFrames()[0],
    facts: () => page.evaluate('({ transport: inspected.transport, session: inspected.session, carried })'),
  };
}

/** After Enter, the time before the box's button is tried too. */
const ENTER_MS = 3000;
// These run in the page, on browser/doctor/address-box.ts.
const FIND_BOX = '__proxyctlDoctor.findBox([])';
const CLICK_BUTTON = `__proxyctlDoctor.clickButton(__proxyctlDoctor.keyOf(${FIND_BOX}))`;

export function visitorDriver(page: Page, { root }: Server, isProxied: (url: string) => boolean): Driver {
  const isPage = (frame: Frame | null): boolean =>
    frame !== null && (isProxied(frame.url()) || isPage(frame.parentFrame()));
  const frame = (): Frame | undefined =>
    page
      .context()
      .pages()
      .flatMap((tab) => tab.frames())
      .find(isPage);
  return {
    isPage,
    frame,
    async prepare() {
      // doctor's way of finding the address box on a page that it has never seen.
      await page.addInitScript(await readFile(new URL('../../diagnose/agent.js', import.meta.url), 'utf8'));
      await page.goto(root.href);
      const link = await page.evaluate<string | undefined>(
        `${FIND_BOX} ? undefined : __proxyctlDoctor.findLink([])`,
      );
      if (link) await page.goto(link);
    },
    async open(url) {
      const found = await within(ENTER_MS, page.waitForFunction(FIND_BOX));
      const box = found?.asElement();
      if (!box)
        return {
          layer: 'server',
          code: 'no-box',
          message: 'Its page has no address box.',
          fix: 'Give --server the page that has one.',
        };
      await box.fill(url, { force: true });
      await box.press('Enter', { noWaitAfter: true });
      for (let waited = 0; !frame(); waited += 50) {
        if (waited === ENTER_MS) await page.evaluate(CLICK_BUTTON).catch(() => {});
        await page.waitForTimeout(50);
      }
      await frame()?.waitForLoadState('load');
      return undefined;
    },
  };
}
