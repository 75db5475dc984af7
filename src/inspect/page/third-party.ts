// Opens a page through the front end of a server that is not ours, which it finds as the doctor does.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, BrowserContext, Frame, Page } from 'playwright-core';
import type { HttpClient } from '../../client/http-client.js';
import { layoutOf, type Engine } from '../../diagnose/gather/layout.js';
import { prefixesOf } from '../../diagnose/gather/learn.js';
import { findProxy } from '../../driver/explore.js';
import { Submission } from '../../driver/submit.js';
import { Visitor } from '../../driver/visitor.js';
import { Watch, type WatchOptions } from '../../driver/watch.js';
import { UserError } from '../../errors.js';
import { listenProbeSite } from '../../probe/site.js';
import { PROBE_URL } from '../../protocol/names.js';
import { smokePage } from '../../protocol/trials.js';
import type { Server } from '../server.js';
import { clientFor } from '../ask.js';
import { namedCodec, type Setup } from '../url/setup.js';
import type { Driver } from './drivers.js';

const SEARCH_MS = 25_000;

async function openVisitor(
  browser: Browser,
  http: HttpClient,
  server: Server,
  page: string,
  options: WatchOptions,
): Promise<Visitor> {
  const watch = await Watch.open(browser, http, page, options);
  return new Visitor(watch, http, {
    ours: false,
    prefixes: () => (server.site ? prefixesOf(server.site) : []),
  });
}

/** The built-in codec that writes `url` as the page did. */
function codecSeen(encoded: string, url: string): string | undefined {
  return ['url', 'xor', 'none', 'stock base64'].find((name) => {
    const written = namedCodec(name).codec?.encode(url).slice(0, 40);
    return written && encoded.startsWith(written);
  });
}

export class FrontEnd {
  private constructor(
    private readonly browser: Browser,
    private readonly http: HttpClient,
    private readonly server: Server,
    /** The page that takes a URL. */
    private readonly page: string,
    readonly engine: Engine,
    readonly setup: Setup,
  ) {}

  static async find(browser: Browser, server: Server, setup: Setup): Promise<FrontEnd> {
    const http = clientFor(server.root, server);
    const listener = await listenProbeSite();
    const probe = { url: new URL(PROBE_URL), standIn: async () => new URL(listener.url) };
    const url = smokePage(probe.url);
    const open = (outside: WatchOptions['outside']): Promise<Visitor> =>
      openVisitor(browser, http, server, server.root.href, { outside, probe });
    try {
      const visitor = await findProxy(open, {
        url,
        password: server.password,
        until: Date.now() + SEARCH_MS,
      });
      await visitor.conclude();
      await visitor.watch.close();
      const { visit } = visitor.watch;
      const engine = server.site && layoutOf(server.site, visit).engine;
      if (!engine || visit.typed === undefined)
        throw new UserError(
          `No proxy that takes a URL was found at ${server.root.href}.`,
          'Give --server the page that has its URL box. "proxyctl doctor" says what was tried.',
        );
      const { name, prefix } = engine;
      if (!prefix || (name !== 'scramjet' && name !== 'ultraviolet'))
        return new FrontEnd(browser, http, server, visit.url, engine, { ...setup, schemes: [] });
      const codec = namedCodec(codecSeen(visit.landing?.url.slice(prefix.length) ?? '', url) ?? 'custom');
      const scheme = { engine: name, prefix: new URL(prefix).pathname, ...codec };
      return new FrontEnd(browser, http, server, visit.url, engine, { ...setup, schemes: [scheme] });
    } catch (error) {
      await http.close();
      throw error;
    } finally {
      await listener.close();
    }
  }

  close(): Promise<void> {
    return this.http.close();
  }

  /** A cold profile with the front end loaded in it. */
  async openProfile(): Promise<{ context: BrowserContext; page: Page; driver: Driver }> {
    const visitor = await openVisitor(this.browser, this.http, this.server, this.page, { outside: 'all' });
    const { context } = visitor.watch;
    const error = await visitor.load(this.page);
    const isPage = (frame: Frame | null): boolean =>
      frame !== null &&
      // Sandstone's frame has no URL to tell it by.
      (visitor.isProxied(frame.url()) ||
        (this.engine.name === 'sandstone' && frame.parentFrame() !== null) ||
        isPage(frame.parentFrame()));
    const frame = (): Frame | undefined =>
      context
        .pages()
        .flatMap((tab) => tab.frames())
        .find(isPage);
    const driver: Driver = {
      isPage,
      frame,
      async prepare() {
        if (error) throw new Error(error);
      },
      open: async (url, onSubmit) => {
        const until = Date.now() + SEARCH_MS;
        await new Submission(visitor, { url, password: this.server.password, until, onSubmit }).run();
        while (!frame() && !visitor.watch.closed) await sleep(25);
        await frame()?.waitForLoadState('load');
        return undefined;
      },
    };
    return { context, page: visitor.page, driver };
  }
}
