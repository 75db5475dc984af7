// Knows an engine by its shape, since many sites rename what they copy.

/** An engine's config, and where it was kept. */
interface FoundConfig {
  engine: 'scramjet' | 'ultraviolet';
  config: unknown;
  global?: string;
  database?: string;
}

type Shape = Record<string, unknown> | undefined;

const { stringify } = JSON;
const { keys, getOwnPropertyDescriptor } = Object;

function asText(found: FoundConfig): string[] {
  try {
    return [stringify(found)];
  } catch {
    return [];
  }
}

/** The configs of Ultraviolet among the globals of a page or a worker, as JSON. */
export function globalConfigs(): string[] {
  return keys(globalThis).flatMap((global) => {
    try {
      const config = getOwnPropertyDescriptor(globalThis, global)?.value as Shape;
      const fits = typeof config?.prefix === 'string' && typeof config.encodeUrl === 'function';
      return fits ? asText({ engine: 'ultraviolet', config, global }) : [];
    } catch {
      // It is another origin's frame.
      return [];
    }
  });
}

/** Scramjet 1 stores its config for the worker. Scramjet 2 tells the worker its prefix. */
export function watchConfigs(tell: (text: string) => void): void {
  IDBObjectStore.prototype.put = new Proxy(IDBObjectStore.prototype.put, {
    apply(put, store: IDBObjectStore, args: [Shape, IDBValidKey]) {
      const [config] = args;
      if (typeof config?.prefix === 'string' && config.files && config.codec)
        asText({ engine: 'scramjet', config, database: store.transaction.db.name }).forEach(tell);
      return put.apply(store, args);
    },
  });
  if (!('ServiceWorker' in globalThis)) return;
  ServiceWorker.prototype.postMessage = new Proxy(ServiceWorker.prototype.postMessage, {
    apply(post, worker, args) {
      const config = (args[0] as Shape)?.$controller$init;
      if (config) asText({ engine: 'scramjet', config }).forEach(tell);
      return Reflect.apply(post, worker, args);
    },
  });
}

const RUNTIMES = {
  ultraviolet: '__uv',
  scramjet: '$scramjet',
  rammerhead: '%hammerhead%',
  sandstone: 'sandstone_frame',
};

/** In a proxied page, the engine that put its runtime there. */
export function runtimeName(): string | undefined {
  if (Symbol.for('scramjet client global') in globalThis) return 'scramjet';
  return Object.entries(RUNTIMES).find(([, global]) => global in globalThis)?.[0];
}
