// A worker on the server's origin, since the engines rewrite in one. It can load the engine's files, through us, and nothing else.
import { readFile } from 'node:fs/promises';
import type { Browser, Worker } from 'playwright-core';
import { UserError } from '../../errors.js';
import type { EngineFiles } from '../../protocol/rewrite-job.js';
import type { WorkerEngineName } from '../../protocol/worker.js';
import { within } from '../../driver/within.js';
import { firstLine } from '../../driver/browser.js';
import { ask } from '../ask.js';
import type { Server } from '../server.js';

const TIME_LIMIT = 120_000;

export function engineFiles({ root, manifest, site }: Server, name: WorkerEngineName): EngineFiles {
  // Scramjet wants paths, and takes a URL only for a file on another host.
  const pathOf = (reference: string): string => new URL(reference, root).href.replace(`${root.origin}/`, '/');
  const paths = (files: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(files).map(([key, file]) => [key, pathOf(file)]));
  if (manifest) {
    if (name === 'ultraviolet')
      return { name, scripts: ['uv/uv.bundle.js', 'proxyctl/uv.config.js'].map(pathOf), patched: true };
    const { prefix, files, codec, worker, ...settings } = manifest.scramjet;
    const config = { ...settings, prefix: pathOf(prefix), files: paths(files) };
    return { name, config, codec: { name: codec, module: pathOf('proxyctl/codecs.js') } };
  }
  const { prefix, files } = site?.engines[name] ?? {};
  if (!prefix || !files)
    throw new UserError(
      `No setup of ${name} was found at ${root.href}.`,
      '"proxyctl doctor" tells what is there.',
    );
  return name === 'ultraviolet'
    ? { name, scripts: [files.bundle!, files.config!], patched: false }
    : { name, config: { prefix: pathOf(prefix), files: paths(files) } };
}

export class Workbench {
  private readonly allowed = new Set<string>();
  private worker!: Worker;

  private constructor(private readonly server: Server) {}

  static async open(browser: Browser, server: Server): Promise<Workbench> {
    const bench = new Workbench(server);
    const page = await browser.newPage({ serviceWorkers: 'block' });
    const script = new URL('proxyctl-inspect.js', server.root).href;
    await page.route('**/*', async (route, request) => {
      const url = request.url();
      if (request.isNavigationRequest()) return route.fulfill({ contentType: 'text/html', body: '' });
      if (url === script) return route.fulfill({ contentType: 'text/javascript', body: '' });
      const response = bench.allowed.has(url) && (await ask(server, new URL(url)).catch(() => undefined));
      if (!response) return route.abort();
      const contentType = response.headers['content-type'];
      return route.fulfill({ status: response.status, contentType, body: response.bytes });
    });
    await page.goto(server.root.href);
    const starting = page.evaluate(`void (window.worker = new Worker(${JSON.stringify(script)}))`);
    [bench.worker] = await Promise.all([page.waitForEvent('worker', { timeout: TIME_LIMIT }), starting]);
    await bench.worker.evaluate(await readFile(new URL('agent.js', import.meta.url), 'utf8'));
    return bench;
  }

  allow(engine: EngineFiles): EngineFiles {
    const files =
      engine.name === 'ultraviolet'
        ? engine.scripts
        : [...Object.values(engine.config.files), engine.codec?.module ?? ''];
    for (const file of files) this.allowed.add(new URL(file, this.server.root).href);
    return engine;
  }

  /** Calls a function of src/browser/inspect/main.ts. */
  async call<T>(name: string, ...args: unknown[]): Promise<T> {
    const calling = this.worker.evaluate<T>(`__inspect.${name}(...${JSON.stringify(args)})`);
    const result = await within(TIME_LIMIT, calling).catch((error: unknown) => {
      throw new UserError(
        `The rewriter did not run: ${firstLine(error)}.`,
        '"proxyctl doctor" checks the engine\'s files.',
      );
    });
    if (result === undefined)
      throw new UserError('The rewriter did not finish in two minutes.', 'Try a part of the text.');
    return result;
  }
}
