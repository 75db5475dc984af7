// Each site's part of the storage that all share. Scramjet's own stand-in gets `key`, `clear`, `in` and `delete`
// wrong, and Ultraviolet's misses what other tabs write.
import { hookArguments, hookMethod, hookProperty, hookResult, override } from '../../../runtime/hook.js';
import type { Realm } from './types.js';

// Taken before the engine hooks them.
const { addEventListener } = EventTarget.prototype;
const { getItem, setItem, removeItem } = globalThis.Storage?.prototype ?? {};
const AREAS = ['localStorage', 'sessionStorage'] as const;
const areaGetters = AREAS.map((name) => Object.getOwnPropertyDescriptor(self, name)?.get);

type Area = Pick<Storage, 'getItem' | 'setItem' | 'removeItem' | 'clear' | 'key'> & { keys(): string[] };
const areas = new WeakMap<Storage, Area>();

const unprefixed = (names: string[], prefix: string): string[] =>
  names.flatMap((name) => (name.startsWith(prefix) ? [name.slice(prefix.length)] : []));

/** The keys of `real` that start with `prefix()`, as a Storage of their own. */
function storageView(real: Storage, prefix: () => string): Storage {
  const area: Area = {
    keys: () => unprefixed(Object.keys(real), prefix()),
    getItem: (key) => getItem.call(real, prefix() + key),
    setItem: (key, value) => setItem.call(real, prefix() + key, value),
    removeItem: (key) => removeItem.call(real, prefix() + key),
    clear: () => area.keys().forEach(area.removeItem),
    key: (index) => area.keys()[index] ?? null,
  };
  const stored = (key: string | symbol): string | undefined =>
    typeof key === 'string' ? (area.getItem(key) ?? undefined) : undefined;
  const store = (key: string | symbol, value: string): boolean => {
    if (typeof key === 'string') area.setItem(key, value);
    return true;
  };
  const view: Storage = new Proxy(Object.create(Object.getPrototypeOf(real)) as Storage, {
    get: (target, key) => (key in target ? Reflect.get(target, key, view) : stored(key)),
    has: (target, key) => key in target || stored(key) !== undefined,
    set: (_, key, value) => store(key, value),
    defineProperty: (_, key, { value }) => store(key, value),
    deleteProperty: (_, key) => (area.removeItem(String(key)), true),
    ownKeys: area.keys,
    getOwnPropertyDescriptor(_, key) {
      const value = stored(key);
      return value === undefined
        ? undefined
        : { value, enumerable: true, configurable: true, writable: true };
    },
  });
  areas.set(view, area);
  return view;
}

export function patchWebStorage({ global, engine, page }: Realm): void {
  const prefix = (): string => engine.storagePrefix(page().url());
  const views = new Map<Storage | null, Storage>();
  AREAS.forEach((name, index) => {
    const real = areaGetters[index]!.call(global) as Storage;
    const value = storageView(real, prefix);
    views.set(real, value);
    Object.defineProperty(global, name, { value, configurable: true, enumerable: true, writable: true });
  });
  // On the prototype, where libraries wrap and borrow them.
  const { prototype } = global.Storage;
  for (const name of ['getItem', 'setItem', 'removeItem', 'clear', 'key'] as const) {
    hookMethod(prototype, name, (view, args, stock) =>
      Reflect.apply(areas.get(view)?.[name] ?? stock, undefined, args),
    );
  }
  hookProperty(prototype, 'length', { get: (view, stock) => areas.get(view)?.keys().length ?? stock() });

  const show = (event: Event): void => {
    const { isTrusted, key, storageArea } = event as StorageEvent;
    // A global that is hooked twice has shown it already.
    if (!isTrusted || key === null || !views.has(storageArea)) return;
    if (!key.startsWith(prefix())) return event.stopImmediatePropagation();
    override(event, { key: key.slice(prefix().length), storageArea: views.get(storageArea) });
  };
  addEventListener.call(global, 'storage', show, true);
}

/** Both engines open a database under its origin's name, and leave it at that. */
export function patchDatabases({ global, page }: Realm): void {
  const prefix = (): string => `${page().url().origin}@`;
  const { prototype } = global.IDBFactory;
  hookArguments(prototype, 'deleteDatabase', (args) => (args[0] = prefix() + args[0]));
  hookResult(prototype, 'databases', async (all: Promise<IDBDatabaseInfo[]>) =>
    (await all).flatMap((info) => unprefixed([info.name ?? ''], prefix()).map((name) => ({ ...info, name }))),
  );
}
