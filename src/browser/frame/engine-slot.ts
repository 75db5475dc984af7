// Which engine a frame runs, and the manifest that it was made from.
import type { EngineName } from '../../protocol/names.js';
import { clearData, clearTwin, finishMove, loadEngine } from '../engines/index.js';
import { whyNotIsolated } from '../engines/isolated/support.js';
import { hasIsolatedRun } from '../engines/isolation.js';
import { noServiceWorker } from '../engines/support.js';
import type { Engine, EngineHost, Site } from '../engines/types.js';
import type { ProxyError } from '../errors.js';
import { endBrowserSession } from '../network/saved-cookies.js';
import { loadSite } from '../site.js';

const needsWorker = (name: EngineName): boolean => name === 'scramjet' || name === 'ultraviolet';

export class EngineSlot {
  /** Undefined leaves the choice to the server. */
  chosen: EngineName | undefined;
  #site: Promise<Site> | undefined;
  #running: { name: EngineName; engine: Promise<Engine> } | undefined;
  #workerless = false;
  /** The isolated engine has failed where it once ran, which a site can bring about. */
  #staysApart = false;
  /** Under `auto`, once it has been asked. */
  #isolates: Promise<boolean> | undefined;

  constructor(
    private readonly root: URL | undefined,
    private readonly hostFor: (site: Site) => EngineHost,
    private readonly onFallback: (message: string) => void,
    private readonly mayMove: boolean,
    private readonly onCleared: () => void,
  ) {}

  get name(): EngineName | null {
    return this.#running?.name ?? this.chosen ?? null;
  }

  site(): Promise<Site> {
    return (this.#site ??= finishMove()
      .then(async (errand) => {
        const site = await loadSite(this.root);
        if (errand === 'clear') await clearData(site, null).then(this.onCleared, reportError);
        return site;
      })
      .catch((error: unknown) => {
        this.#site = undefined;
        throw error;
      }));
  }

  async clearData(session: string | null): Promise<void> {
    const site = await this.site();
    await clearData(site, session);
    if (this.mayMove) await clearTwin(site);
  }

  /** The engine of the page that is showing. */
  shown(): Promise<Engine> {
    return this.#running?.engine ?? this.next();
  }

  /** The running engine, unless another has been chosen since. */
  unchanged(): Promise<Engine | undefined> | undefined {
    if (this.chosen && this.chosen !== this.#running?.name) return undefined;
    return this.#running?.engine.catch(() => undefined);
  }

  /** The engine that the next page is to have. */
  async next(): Promise<Engine> {
    const [site] = await Promise.all([this.site(), endBrowserSession()]);
    const isolates =
      !this.chosen && site.manifest.prefersIsolated && (await (this.#isolates ??= this.#tryIsolated(site)));
    let name = this.chosen ?? (isolates ? 'isolated' : site.manifest.engine);
    if (
      !this.chosen &&
      needsWorker(name) &&
      (this.#staysApart || this.#workerless || this.fallBack(noServiceWorker()))
    )
      name = 'sandbox';
    if (this.#running?.name !== name) {
      this.stop();
      const running = { name, engine: loadEngine(name, this.hostFor(site)) };
      running.engine.catch(() => this.#running === running && (this.#running = undefined));
      this.#running = running;
    }
    return this.#running.engine;
  }

  async #tryIsolated(site: Site): Promise<boolean> {
    const reason = await whyNotIsolated(site, this.mayMove);
    // With no service worker at all, the sandbox engine is next, and that keeps sites apart too.
    if (reason && !noServiceWorker()) await this.#leaveIsolated(reason);
    return !reason;
  }

  async #leaveIsolated(reason: string): Promise<void> {
    this.#staysApart = await hasIsolatedRun();
    this.onFallback(
      this.#staysApart
        ? `Sites get no origins of their own, because ${reason}. Using the sandbox engine, which keeps them apart too.`
        : `Sites are not kept apart, because ${reason}. Using Scramjet, where a site that tries can read every other site's cookies, storage and pages.`,
    );
  }

  /** Moves to an engine that needs less, unless one was chosen by name. */
  fallBack(problem: ProxyError | undefined): boolean {
    if (!this.chosen && this.#running?.name === 'isolated') {
      if (!this.#isolates || !/^no-(site-hosts|service-worker)$/.test(problem?.code ?? '')) return false;
      this.stop();
      this.#isolates = this.#leaveIsolated("this browser cannot use the proxy's hosts for them").then(
        () => false,
      );
      return true;
    }
    if (this.chosen || this.#workerless || problem?.code !== 'no-service-worker') return false;
    this.#workerless = true;
    this.onFallback(`${problem.message} Using the sandbox engine.`);
    return true;
  }

  /** Forgets the manifest too, after the server has changed. */
  refresh(): void {
    this.#site = undefined;
    this.stop();
  }

  stop(): void {
    this.#running?.engine.then(
      (engine) => engine.destroy(),
      () => {},
    );
    this.#running = undefined;
  }
}
