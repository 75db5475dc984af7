// Both engines rewrite `x.parent`, `x.top` and `x.location` into names that they define on Object.prototype.
// Two kinds of object never get as far as that prototype.
import { hookConstructor, hookMethod } from '../../../runtime/hook.js';
import type { Global } from './types.js';

const standardKeys = new Set(Reflect.ownKeys(Object.prototype));
const { create, defineProperty, getOwnPropertyDescriptor, getPrototypeOf } = Object;
const { apply, get, set } = Reflect;

/** `Object.create(null)` gets a prototype with only those names, which is reported as null. */
function patchNullPrototypes({ Object: hooked, Reflect: reflect }: Global, hidden: object): void {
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

const OTHER_TRAPS = Reflect.ownKeys(Reflect).filter(
  (name) => typeof name === 'string' && name !== 'get' && name !== 'set',
);

function itself(this: unknown): unknown {
  return this;
}

/** A Proxy's traps get the name that the script wrote. Vue's components and Immer's drafts know no other. */
function patchProxies(global: Global, hidden: object): void {
  class Handler implements ProxyHandler<object> {
    constructor(readonly own: ProxyHandler<object>) {}

    get(target: object, key: string | symbol, receiver: unknown): unknown {
      if (!(key in hidden)) return apply(this.own.get ?? get, this.own, [target, key, receiver]);
      // The one method among them marks a window with its caller.
      const isMethod = typeof getOwnPropertyDescriptor(hidden, key)!.value === 'function';
      return isMethod ? itself : get(hidden, key, receiver);
    }

    set(target: object, key: string | symbol, value: unknown, receiver: unknown): boolean {
      return key in hidden
        ? set(hidden, key, value, receiver)
        : apply(this.own.set ?? set, this.own, [target, key, value, receiver]);
    }
  }
  for (const name of OTHER_TRAPS) {
    defineProperty(Handler.prototype, name, {
      get(this: Handler) {
        return (get(this.own, name) as (() => unknown) | undefined)?.bind(this.own);
      },
    });
  }
  // One that stands for the window has to pass the engine's names on to it.
  const wrap = ([target, own]: [object, ProxyHandler<object> | undefined]): unknown[] => [
    target,
    (own?.get || own?.set) && target !== global && target !== global.document ? new Handler(own) : own,
  ];
  hookMethod(global.Proxy, 'revocable', (_, args, native) => native(...wrap(args as never)));
  hookConstructor(global, 'Proxy', (args, native) => native(...wrap(args as never)));
}

/** Sandboxes for plug-ins read the window's members this way, where no rewriter sees the name. */
function patchReflection(global: Global, hidden: object): void {
  const location = Reflect.ownKeys(hidden).find((key) => String(key).endsWith('location'))!;
  const isGlobal = (target: object): boolean => target === global || target === global.document;
  Object.assign(global.Reflect, {
    get: (target: object, key: PropertyKey, ...receiver: [unknown?]): unknown =>
      key === 'location' && isGlobal(target) ? get(target, location) : get(target, key, ...receiver),
  });
}

export function patchDictionaries(global: Global): void {
  const { prototype } = global.Object;
  const hidden = create(null) as object;
  for (const key of Reflect.ownKeys(prototype)) {
    if (!standardKeys.has(key)) defineProperty(hidden, key, getOwnPropertyDescriptor(prototype, key)!);
  }
  patchNullPrototypes(global, hidden);
  patchProxies(global, hidden);
  patchReflection(global, hidden);
}
