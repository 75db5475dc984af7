// Each site's localStorage and sessionStorage, as a slice of ours.
import type { Loose } from './hammerhead.js';

/** The part of one of the browser's storage areas whose keys have a prefix. */
export class Slice {
  onChange: ((key: string) => void) | undefined;
  /** Tries to free some of the browser's quota, which all sites share. */
  makeRoom: (() => void) | undefined;

  constructor(
    readonly area: Storage,
    readonly prefix: string,
  ) {}

  keys(): string[] {
    return Object.keys(this.area).flatMap((key) =>
      key.startsWith(this.prefix) ? [key.slice(this.prefix.length)] : [],
    );
  }

  get(key: string): string | null {
    return this.area[this.prefix + key] ?? null;
  }

  /** Without telling `onChange`. */
  write(key: string, value: string | null): void {
    if (value === null) return void delete this.area[this.prefix + key];
    try {
      this.area[this.prefix + key] = value;
    } catch {
      this.makeRoom?.();
      this.area[this.prefix + key] = value;
    }
  }

  set(key: string, value: string | null): void {
    if (this.get(key) === value) return;
    this.write(key, value);
    this.onChange?.(key);
  }
}

const slices = new WeakMap<object, Slice>();

function facade(slice: Slice): Storage {
  const isItem = (target: object, key: string | symbol): key is string =>
    typeof key === 'string' && !(key in target);
  const storage = new Proxy(Object.create(Storage.prototype), {
    get: (target, key, self) =>
      isItem(target, key) ? (slice.get(key) ?? undefined) : Reflect.get(target, key, self),
    set: (target, key, value) =>
      typeof key === 'string' ? (slice.set(key, String(value)), true) : Reflect.set(target, key, value),
    defineProperty: (_, key, { value }) => (slice.set(String(key), String(value)), true),
    deleteProperty: (_, key) => (slice.set(String(key), null), true),
    has: (target, key) => !isItem(target, key) || slice.get(key) !== null,
    ownKeys: () => slice.keys(),
    getOwnPropertyDescriptor(_, key) {
      const value = slice.get(String(key));
      return value === null ? undefined : { value, writable: true, enumerable: true, configurable: true };
    },
  });
  slices.set(storage, slice);
  return storage;
}

/** Gives the slice of localStorage; undefined where the browser allows no storage. */
export function hookStorage(prefix: string, decode: (url: string) => string): Slice | undefined {
  let areas: Record<string, Storage>;
  try {
    areas = { localStorage, sessionStorage };
  } catch {
    return undefined;
  }
  const facades = new Map<Storage | null, Storage>();
  for (const [name, area] of Object.entries(areas)) {
    const storage = facade(new Slice(area, prefix));
    facades.set(area, storage);
    Object.defineProperty(window, name, { get: () => storage, enumerable: true, configurable: true });
  }

  const methods: Record<string, (slice: Slice, ...args: Loose[]) => unknown> = {
    getItem: (slice, key) => slice.get(String(key)),
    setItem: (slice, key, value) => slice.set(String(key), String(value)),
    removeItem: (slice, key) => slice.set(String(key), null),
    clear: (slice) => slice.keys().forEach((key) => slice.set(key, null)),
    key: (slice, index) => slice.keys()[index >>> 0] ?? null,
  };
  // A script may borrow these for a frame's storage, which has a realm and a table of its own.
  const calling = (native: Loose, ours: (typeof methods)[string]): Loose =>
    new Proxy(native, {
      apply(target, self, args) {
        const slice = slices.get(self);
        return slice ? ours(slice, ...args) : Reflect.apply(target, self, args);
      },
    });
  for (const [name, ours] of Object.entries(methods))
    Storage.prototype[name] = calling(Storage.prototype[name], ours);
  const length = Object.getOwnPropertyDescriptor(Storage.prototype, 'length')!.get;
  Object.defineProperty(Storage.prototype, 'length', {
    get: calling(length, (slice) => slice.keys().length),
  });

  const translate = (event: StorageEvent): void => {
    const { key, url, storageArea, isTrusted } = event;
    if (!isTrusted) return;
    if (!key?.startsWith(prefix)) return event.stopImmediatePropagation();
    const seen = { key: key.slice(prefix.length), url: decode(url), storageArea: facades.get(storageArea) };
    for (const [name, value] of Object.entries(seen)) Object.defineProperty(event, name, { value });
  };
  addEventListener('storage', translate, true);
  return slices.get(facades.get(areas.localStorage!)!);
}
