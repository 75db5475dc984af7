// Two ways to open a page: by itself, and in our ProxyFrame. third-party.ts has the third.
import type { Frame, Page } from 'playwright-core';

import { MANIFEST_PATH } from '../../protocol/manifest.js';
import type { TransportName } from '../../protocol/names.js';
import { homeOf } from '../../protocol/sites.js';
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
  open(url: string, onSubmit: () => void): Promise<Failure | undefined>;
  /** Whether a frame shows the site. */
  isPage(frame: Frame | null): boolean;
  frame(): Frame | undefined;
  /** What only the engine knows. */
  facts?(): Promise<{
    transport: TransportName | null;
    session: string | null;
    carried: Carried[];
    /** URLs on site hosts, each with the site's URL that it stands for. */
    siteHosts: [string, string][];
  }>;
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
  const debug = window.inspectedDebug = await frame.debug().catch(() => undefined);
  debug?.subscribe((event) => event.type === 'request' && carried.push({ ...event, at: Date.now() }));
}`;

const FACTS = `({
  transport: inspected.transport,
  session: inspected.session,
  carried,
  siteHosts: inspected.engine !== 'isolated' ? [] : carried.map(({ url }) => [inspectedDebug.encode(url), url]),
})`;

export function frameDriver(
  page: Page,
  { root, manifest, password }: Server,
  { engine, transport }: Pair,
): Driver {
  const home = engine === 'isolated' ? homeOf(root, manifest!.sitesHost) : root;
  return {
    async prepare() {
      // A document of the right origin that runs nothing, whatever the owner has done to the front end.
      await page.goto(new URL(MANIFEST_PATH, home).href);
      const client = new URL(manifest!.paths.client, home).href;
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
    facts: () => page.evaluate(FACTS),
  };
}
