// Replacing built-ins so that they keep their names, prototypes and subclasses.
import type { Loose } from './hammerhead.js';

/** `change` edits the arguments in place. Nothing happens if the browser lacks the function. */
export function hookArguments(
  owner: Loose,
  name: string,
  change: (args: Loose[], self: Loose) => void,
): void {
  if (typeof owner?.[name] !== 'function') return;
  owner[name] = new Proxy(owner[name], {
    apply: (target, self, args) => (change(args, self), Reflect.apply(target, self, args)),
    construct: (target, args, subclass) => (
      change(args, undefined),
      Reflect.construct(target, args, subclass)
    ),
  });
}

export function hookResult(
  owner: Loose,
  name: string,
  change: (result: Loose, self: Loose, args: Loose[]) => unknown,
): void {
  if (typeof owner?.[name] !== 'function') return;
  owner[name] = new Proxy(owner[name], {
    apply: (target, self, args) => change(Reflect.apply(target, self, args), self, args),
  });
}

export function hookProperty(
  owner: Loose,
  name: string,
  { get, set }: { get?(value: Loose, self: Loose): unknown; set?(value: Loose, self: Loose): unknown },
): void {
  const native = owner && Object.getOwnPropertyDescriptor(owner, name);
  if (!native?.get || !native.configurable) return;
  Object.defineProperty(owner, name, {
    get: get
      ? new Proxy(native.get, { apply: (target, self) => get(Reflect.apply(target, self, []), self) })
      : native.get,
    set:
      set && native.set
        ? new Proxy(native.set, {
            apply: (target, self, [value]) => Reflect.apply(target, self, [set(value, self)]),
          })
        : native.set,
  });
}

/** hammerhead's constructors return an object of the base class, whatever `new` was applied to. */
export function allowSubclasses(name: string): void {
  const base = (globalThis as Loose)[name];
  if (!base) return;
  const extensible = new Proxy(base, {
    construct: (target, args, subclass) =>
      Object.setPrototypeOf(Reflect.construct(target, args), subclass.prototype),
  });
  if (name !== 'Image') base.prototype.constructor = extensible;
  (globalThis as Loose)[name] = extensible;
}

/** Makes methods of one of hammerhead's classes do nothing. */
export function silence(owner: Record<string, unknown>, names: string): void {
  for (const name of names.trim().split(/\s+/)) {
    if (typeof owner[name] !== 'function') throw new Error(`hammerhead no longer has ${name}.`);
    owner[name] = () => {};
  }
}
