// Which engine a frame runs, and the manifest that it was made from.
import type { EngineName } from '../../protocol/names.js';
import { finishMove, loadEngine } from '../engines/index.js';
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

  constructor(
    private readonly root: URL | undefined,
    private readonly hostFor: (site: Site) => EngineHost,
    private readonly onFallback: (message: string) => void,
  ) {}

  get name(): EngineName | null {
    return this.#running?.name ?? this.chosen ?? null;
  }

  site(): Promise<Site> {
    return (this.#site ??= finishMove()
      .then(() => loadSite(this.root))
      .catch((error: unknown) => {
        this.#site = undefined;
        throw error;
      }));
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
    let name = this.chosen ?? site.manifest.engine;
    if (!this.chosen && needsWorker(name) && (this.#workerless || this.fallBack(noServiceWorker())))
      name = 'sandbox';
    if (this.#running?.name !== name) {
      this.stop();
      const running = { name, engine: loadEngine(name, this.hostFor(site)) };
      running.engine.catch(() => this.#running === running && (this.#running = undefined));
      this.#running = running;
    }
    return this.#running.engine;
  }

  /** Moves to the engine that needs no service worker, unless one was chosen by name. */
  fallBack(problem: ProxyError | undefined): boolean {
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
