import { STORAGE_QUOTA } from '../../limits.js';
import type { AreaName, PageStart } from '../../messages.js';
import { here, on, send } from '../context.js';
import { defineGlobal, hookMethod, hookProperty, override } from '../../../../runtime/hook.js';

/** This document's copy of one of the host's areas. */
class Copy {
  readonly items: Map<string, string>;
  readonly storage: Storage;
  #size = 0;

  constructor(
    readonly area: AreaName,
    entries: [string, string][],
  ) {
    const items = (this.items = new Map());
    for (const [key, value] of entries) this.apply(key, value);
    const isItem = (key: string | symbol): key is string => items.has(key) && !(key in Storage.prototype);
    this.storage = new Proxy(Object.create(Storage.prototype), {
      get: (target, key, self) => (isItem(key) ? items.get(key) : Reflect.get(target, key, self)),
      set: (target, key, value) =>
        typeof key === 'string' ? (this.write(key, `${value}`), true) : Reflect.set(target, key, value),
      has: (target, key) => items.has(key) || key in target,
      deleteProperty: (_, key) => (this.write(String(key), null), true),
      ownKeys: () => [...items.keys()],
      getOwnPropertyDescriptor: (_, key) =>
        items.has(key)
          ? { value: items.get(key), writable: true, enumerable: true, configurable: true }
          : undefined,
    });
  }

  apply(key: string | null, value: string | null): void {
    this.#size = key === null ? 0 : this.#sizeWith(key, value);
    if (key === null) this.items.clear();
    else if (value === null) this.items.delete(key);
    else this.items.set(key, value);
  }

  write(key: string | null, value: string | null): void {
    if (key !== null && (this.items.get(key) ?? null) === value) return;
    if (key !== null && this.#sizeWith(key, value) > Math.max(STORAGE_QUOTA, this.#size)) {
      throw new DOMException(`Setting the value of '${key}' exceeded the quota.`, 'QuotaExceededError');
    }
    this.apply(key, value);
    send({ type: 'storage', area: this.area, key, value });
  }

  #sizeWith(key: string, value: string | null): number {
    const old = this.items.get(key);
    return (
      this.#size +
      (value === null ? 0 : key.length + value.length) -
      (old === undefined ? 0 : key.length + old.length)
    );
  }
}

export function installStorage({ storage }: PageStart): void {
  const copies = { local: new Copy('local', storage.local), session: new Copy('session', storage.session) };
  const copyOf = (self: Storage): Copy => (self === copies.session.storage ? copies.session : copies.local);
  const { prototype } = Storage;
  hookMethod(prototype, 'getItem', (self, [key]) => copyOf(self).items.get(`${key}`) ?? null);
  hookMethod(prototype, 'setItem', (self, [key, value]) => copyOf(self).write(`${key}`, `${value}`));
  hookMethod(prototype, 'removeItem', (self, [key]) => copyOf(self).write(`${key}`, null));
  hookMethod(prototype, 'clear', (self) => copyOf(self).write(null, null));
  hookMethod(prototype, 'key', (self, [index]) => [...copyOf(self).items.keys()][index] ?? null);
  hookProperty(prototype, 'length', { get: (self) => copyOf(self).items.size });
  defineGlobal('localStorage', copies.local.storage);
  defineGlobal('sessionStorage', copies.session.storage);
  on('stored', ({ area, key, value }) => {
    const copy = copies[area];
    const event = new StorageEvent('storage', {
      key,
      oldValue: copy.items.get(key!),
      newValue: value,
      url: here.url.href,
    });
    copy.apply(key, value);
    dispatchEvent(override(event, { storageArea: copy.storage }));
  });
}
