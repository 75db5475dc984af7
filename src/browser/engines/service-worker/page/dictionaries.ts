// Both engines rewrite `x.parent`, `x.top` and `x.location` into names that they define on Object.prototype,
// which `Object.create(null)` does not inherit. Such objects get a prototype with only those names, and it is
// reported as null.
import type { Global } from './types.js';

const standardKeys = new Set(Reflect.ownKeys(Object.prototype));
const { create, defineProperty, getOwnPropertyDescriptor, getPrototypeOf } = Object;

export function patchDictionaries({ Object: hooked, Reflect: reflect }: Global): void {
  const hidden = create(null) as object;
  for (const key of Reflect.ownKeys(hooked.prototype)) {
    if (!standardKeys.has(key)) defineProperty(hidden, key, getOwnPropertyDescriptor(hooked.prototype, key)!);
  }
  // Plain functions, as these are too hot for a proxy.
  const shown = {
    getPrototypeOf(value: unknown): object | null {
      const prototype = getPrototypeOf(value);
      return prototype === hidden ? null : prototype;
    },
  };
  Object.assign(reflect, shown);
  Object.assign(hooked, shown, {
    create: (prototype: object | null, properties: PropertyDescriptorMap) =>
      create(prototype === null ? hidden : prototype, properties),
  });
}
