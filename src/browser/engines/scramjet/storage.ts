// Scramjet's stand-in for a Storage gets `key`, `clear`, `in` and `delete` wrong, and shows a host the keys of
// every other whose name starts like its own.

/** The keys of `real` that start with `prefix()`, as a Storage of their own. */
export function storageView(real: Storage, prefix: () => string): Storage {
  const keys = (): string[] =>
    Object.keys(real).flatMap((key) => (key.startsWith(prefix()) ? [key.slice(prefix().length)] : []));
  const members = {
    getItem: (key: string) => real.getItem(prefix() + key),
    setItem: (key: string, value: string) => real.setItem(prefix() + key, value),
    removeItem: (key: string) => real.removeItem(prefix() + key),
    clear: () => keys().forEach(members.removeItem),
    key: (index: number) => keys()[index] ?? null,
    get length() {
      return keys().length;
    },
  };
  Object.setPrototypeOf(members, Object.getPrototypeOf(real));
  const stored = (key: string | symbol): string | undefined =>
    typeof key === 'string' ? (members.getItem(key) ?? undefined) : undefined;
  const store = (key: string | symbol, value: string): boolean => {
    if (typeof key === 'string') members.setItem(key, value);
    return true;
  };

  return new Proxy(Object.create(members) as Storage, {
    get: (target, key) => (key in members ? Reflect.get(members, key, target) : stored(key)),
    has: (_, key) => key in members || stored(key) !== undefined,
    set: (_, key, value) => store(key, value),
    defineProperty: (_, key, { value }) => store(key, value),
    deleteProperty: (_, key) => (members.removeItem(String(key)), true),
    ownKeys: keys,
    getOwnPropertyDescriptor(_, key) {
      const value = stored(key);
      return value === undefined
        ? undefined
        : { value, enumerable: true, configurable: true, writable: true };
    },
  });
}
