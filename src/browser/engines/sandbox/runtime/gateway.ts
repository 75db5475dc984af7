// `$pc`, which rewritten code calls wherever it may have reached something that cannot be redefined.
import { GUARDED_PROPERTIES } from '../rewrite/js.js';
import { rewriteScript } from './code.js';
import { here } from './context.js';
import { hookMethod } from '../../../runtime/hook.js';
import { importModule, metaFor } from './modules.js';
import { nativeEval } from './natives.js';

const { get, set } = Reflect;

/** What the page gets in place of a real location, another frame's window, or `eval`. */
export const standIns = new WeakMap<object, unknown>();
const facades = new WeakMap<object, object>();

function value(real: unknown): unknown {
  return standIns.get(real as object) ?? real;
}

function object(real: unknown): unknown {
  return facades.get(real as object) ?? real;
}

/** Sends the guarded properties of a window or a document through `value`. */
export function guard(real: object, facade: object = facadeOf(real)): void {
  facades.set(real, facade);
}

function facadeOf(real: object): object {
  return new Proxy(Object.create(null), {
    get(_, key) {
      const found = get(real, key);
      return key === 'postMessage' && typeof found === 'function' ? found.bind(real) : value(found);
    },
    set: (_, key, given) =>
      key === 'location' ? set(value(location) as object, 'href', given) : set(real, key, given),
    deleteProperty: (_, key) => Reflect.deleteProperty(real, key),
  });
}

function code(base: string, source: unknown): unknown {
  const isCode =
    typeof source === 'string' || Object.prototype.toString.call(source) === '[object TrustedScript]';
  return isCode ? rewriteScript(`${source}`, base) : source;
}

export const gateway = {
  value,
  object,
  code,
  import: importModule,
  meta: metaFor,
  /** `a[k]` becomes `at(a, k)[key]`. */
  key: undefined as unknown,
  at(real: unknown, key: unknown): unknown {
    gateway.key = key;
    return GUARDED_PROPERTIES.has(key) || typeof key === 'number' ? object(real) : real;
  },
  /** The target of an assignment to a variable named `location`, which may or may not be the global one. */
  ref(current: unknown, assign: (given: unknown) => void): { value: unknown } {
    return {
      get value() {
        return value(current);
      },
      set value(given) {
        if (current === location) (value(current) as Location).href = given as string;
        else assign(given);
      },
    };
  },
  /** Set by a script that the runtime has given an element, to learn whether the browser would run it. */
  ran: false,
};

export function installGateway(): void {
  Object.defineProperty(globalThis, '$pc', { value: gateway });
  guard(globalThis);
  standIns.set(
    nativeEval,
    new Proxy(nativeEval, { apply: (_, __, [source]) => nativeEval(code(here.base(), source) as string) }),
  );
  hookMethod(Reflect, 'get', (_, args, native) => value(native(...args)));
  hookMethod(Reflect, 'set', (_, args, native) =>
    args[1] === 'location' && facades.has(args[0])
      ? native(object(args[0]), args[1], args[2])
      : native(...args),
  );
  // The real accessors of `location` are one more way to it.
  const describe = (
    _: unknown,
    args: unknown[],
    native: (...args: unknown[]) => PropertyDescriptor,
  ): PropertyDescriptor => {
    const facade = args[1] === 'location' && facades.get(args[0] as object);
    const descriptor = native(...args);
    if (!facade || !descriptor?.set) return descriptor;
    return {
      ...descriptor,
      get: () => get(facade, 'location'),
      set: (given) => set(facade, 'location', given),
    };
  };
  for (const owner of [Object, Reflect]) hookMethod(owner, 'getOwnPropertyDescriptor', describe);
  hookMethod(Object, 'assign', (_, [target, ...sources], native) => {
    const facade = facades.get(target);
    return facade ? (native(facade, ...sources), target) : native(target, ...sources);
  });
}
