/* eslint-disable @typescript-eslint/no-explicit-any, @typescript-eslint/explicit-module-boundary-types -- these stand in for any browser API */

// Taken before the engine hooks them. They work on the objects of blank frames too.
const { getOwnPropertyDescriptor, defineProperty } = Object;
const { apply, construct } = Reflect;

/** Puts `call` in the place of a method. The proxy keeps its name, its length and its native look. */
export function wrapMethod(
  owner: any,
  name: string,
  call: (stock: (...args: any[]) => any, args: any[], that: any) => unknown,
): void {
  if (!owner?.[name]) return;
  owner[name] = new Proxy(owner[name], {
    apply: (target, that, args) => call((...given) => apply(target, that, given), args, that),
  });
}

export function wrapConstructor(owner: any, name: string, change: (args: any[]) => unknown[]): void {
  if (!owner[name]) return;
  owner[name] = new Proxy(owner[name], {
    construct: (target, args, newTarget) => construct(target, change(args), newTarget),
  });
}

interface Accessor {
  get?(that: any, stock: () => any): unknown;
  set?(that: any, value: any, stock: (value: unknown) => void): void;
}

/** Does nothing where the browser has no such property. */
export function wrapAccessor(owner: object | undefined, name: string, { get, set }: Accessor): void {
  const stock = owner && getOwnPropertyDescriptor(owner, name);
  if (!owner || !stock?.configurable) return;
  defineProperty(owner, name, {
    ...stock,
    ...(get && {
      get() {
        return get(this, () => stock.get!.call(this));
      },
    }),
    ...(set && {
      set(value) {
        set(this, value, (changed) => stock.set!.call(this, changed));
      },
    }),
  });
}
