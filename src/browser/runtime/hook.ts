// Every browser API is changed through these. A hook is a Proxy of the original, so it keeps its name and length.
// They work on the objects of any realm, and do nothing where the browser lacks the owner or the member.
/* eslint-disable @typescript-eslint/no-explicit-any -- a page may pass anything to any API */
export type Global = typeof globalThis;
type Callable = (...args: any[]) => any;

// Taken before a page or an engine can replace them.
const { apply, construct, defineProperty, getOwnPropertyDescriptor, getPrototypeOf } = Reflect;
const { Proxy } = globalThis;
const { addEventListener } = EventTarget.prototype;

function descriptorOf(owner: object | null | undefined, name: PropertyKey): PropertyDescriptor | undefined {
  return owner
    ? (getOwnPropertyDescriptor(owner, name) ?? descriptorOf(getPrototypeOf(owner), name))
    : undefined;
}

/** `native` calls the original on the same object. */
export function hookMethod<T extends object>(
  owner: T | undefined,
  name: string,
  hook: (self: T, args: any[], native: Callable) => unknown,
): void {
  const descriptor = descriptorOf(owner, name);
  if (!owner || typeof descriptor?.value !== 'function') return;
  const value = new Proxy(descriptor.value as Callable, {
    apply: (original, self, args) => hook(self, args, (...given) => apply(original, self, given)),
  });
  defineProperty(owner, name, { ...descriptor, value });
}

interface Accessors<T> {
  get?(self: T, native: () => any): unknown;
  set?(self: T, value: any, native: (value: unknown) => void): void;
}

export function hookProperty<T extends object>(
  owner: T | undefined,
  name: string,
  { get, set }: Accessors<T>,
): void {
  const descriptor = descriptorOf(owner, name);
  if (!owner || !descriptor?.get) return;
  const { get: read, set: write } = descriptor;
  if (get) descriptor.get = new Proxy(read, { apply: (_, self) => get(self, () => apply(read, self, [])) });
  if (set && write) {
    descriptor.set = new Proxy(write, {
      apply: (_, self, [value]) => set(self, value, (given) => apply(write, self, [given])),
    });
  }
  defineProperty(owner, name, descriptor);
}

/** `native` constructs the original, or the subclass that `new` was applied to. */
export function hookConstructor(
  global: object,
  name: string,
  hook: (args: any[], native: Callable) => object,
): void {
  const original = (global as any)[name];
  if (!original) return;
  const hooked = new Proxy(original, {
    construct: (_, args, target) => hook(args, (...given) => construct(original, given, target)),
  });
  // `Audio` and `Image` share the prototype of another class.
  if (original.prototype?.constructor === original) original.prototype.constructor = hooked;
  defineGlobal(name, hooked, global);
}

/** For a hook that only edits a method's arguments, in place. */
export function hookArguments<T extends object>(
  owner: T | undefined,
  name: string,
  change: (args: any[], self: T) => unknown,
): void {
  hookMethod(owner, name, (self, args, native) => (change(args, self), native(...args)));
}

/** For a hook that only replaces what a method returns. */
export function hookResult<T extends object>(
  owner: T | undefined,
  name: string,
  change: (result: any, self: T, args: any[]) => unknown,
): void {
  hookMethod(owner, name, (self, args, native) => change(native(...args), self, args));
}

export function defineGlobal(name: string, value: unknown, global: object = globalThis): void {
  defineProperty(global, name, { value, writable: true, configurable: true });
}

/** Gives one object values of its own in place of its prototype's getters. */
export function override<T extends object>(target: T, values: Record<string, unknown>): T {
  for (const name in values) defineProperty(target, name, { value: values[name], configurable: true });
  return target;
}

/** Takes an API away, so that a page's test for it fails instead of its use. */
export function removeApi(owner: object | null, name: string): void {
  for (; owner; owner = getPrototypeOf(owner)) Reflect.deleteProperty(owner, name);
}

/** The browser's own version of a method, getter or setter, as a function of its object. Take it before any hook. */
export function original(owner: object, name: string, part: 'value' | 'get' | 'set' = 'value'): Callable {
  const method = descriptorOf(owner, name)![part] as Callable;
  return (self, ...args) => apply(method, self, args);
}

/** Completes a class that stands in for one of the browser's: constants, `onevent` properties and its name. */
export function imitate(
  name: string,
  type: { prototype: EventTarget },
  states: string[],
  events: string[],
  global: object = globalThis,
): void {
  const { prototype } = type;
  for (const target of [type, prototype])
    Object.assign(target, Object.fromEntries(states.map((state, at) => [state, at])));
  // Libraries wrap these objects by listing their members, as the browser's own allow.
  for (const key of Object.getOwnPropertyNames(prototype))
    if (key !== 'constructor') defineProperty(prototype, key, { enumerable: true });
  for (const event of events) {
    const handlers = new WeakMap<EventTarget, unknown>();
    defineProperty(prototype, `on${event}`, {
      configurable: true,
      enumerable: true,
      get(this: EventTarget) {
        return handlers.get(this) ?? null;
      },
      set(this: EventTarget, handler: unknown) {
        if (!handlers.has(this))
          addEventListener.call(this, event, (fired) =>
            (handlers.get(this) as Callable | null)?.call(this, fired),
          );
        handlers.set(this, typeof handler === 'function' ? handler : null);
      },
    });
  }
  defineProperty(prototype, Symbol.toStringTag, { value: name, configurable: true });
  defineGlobal(name, override(type, { name }), global);
}
