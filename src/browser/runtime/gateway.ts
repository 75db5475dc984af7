// `__pc`, which rewritten code calls wherever it may have reached something that cannot be redefined, and the hooks
// on the other ways there: reflection, and text that is run as code.
import { defineGlobal, hookArguments, hookMethod, hookResult, override } from './hook.js';

export type NativeImport = (specifier: string, options?: ImportCallOptions) => Promise<unknown>;

export interface GatewayOptions {
  /** The page's version of a real `Location`, another frame's window and the like. Any other value as it is. */
  value(real: unknown): unknown;
  /** Whether an object is a window or a document of another realm. It is asked often, of all kinds of object. */
  isGlobal?(object: object): boolean;
  /** Reads a property of a window or a document. The result passes through `value`. */
  read?(owner: object, key: PropertyKey): unknown;
  /** `owner.location = url`. */
  navigate(owner: object, url: unknown): void;
  /** Rewrites code that the page has made. `base` is the URL of the script that made it, where that is known. */
  rewrite(source: string, base?: string): string;
  import?(
    base: string,
    native: NativeImport,
    specifier: unknown,
    options?: ImportCallOptions,
  ): Promise<unknown>;
  /** The `import.meta` of the module that the site knows by `url`. */
  meta?(real: ImportMeta, url: string): object;
  /** For an engine's prelude to call. */
  start?(): void;
}

const { apply, construct, deleteProperty, get, has, set, setPrototypeOf, getPrototypeOf } = Reflect;
const { Proxy } = globalThis;
const nativeEval = eval;

/** A window or a document whose properties are read through `read`. Its target is empty, since `location` is frozen. */
function createFacade(
  real: object,
  read: (key: PropertyKey) => unknown,
  navigate: GatewayOptions['navigate'],
): object {
  return new Proxy(Object.create(null), {
    get: (_, key) => read(key),
    set: (_, key, given) => (key === 'location' ? (navigate(real, given), true) : set(real, key, given)),
    has: (_, key) => has(real, key),
    deleteProperty: (_, key) => deleteProperty(real, key),
    // For the rest of a destructuring.
    ownKeys: () => Object.keys(real),
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
  });
}

function hookCodeFromText(rewrite: (source: string) => string): void {
  for (const { constructor } of [
    function () {},
    async function () {},
    function* () {},
    async function* () {},
  ]) {
    const build = (made: object): object => {
      const source = `(${Function.prototype.toString.call(made)})`;
      const rewritten = rewrite(source);
      if (rewritten === source) return made;
      const remade = nativeEval(rewritten);
      setPrototypeOf(remade, getPrototypeOf(made));
      return remade;
    };
    const hooked = new Proxy(constructor, {
      apply: (native, _, args) => build(apply(native, undefined, args)),
      construct: (native, args, target) => build(construct(native, args, target)),
    });
    override(constructor.prototype, { constructor: hooked });
    if (constructor.name === 'Function') defineGlobal('Function', hooked);
  }
  for (const name of ['setTimeout', 'setInterval'])
    hookArguments(globalThis, name, (args) => typeof args[0] === 'string' && (args[0] = rewrite(args[0])));
}

export function installGateway(options: GatewayOptions): void {
  const { isGlobal, read = get, navigate, rewrite } = options;
  const { document, location } = globalThis;
  const self = globalThis;

  const code = (base: string | undefined, source: unknown): unknown =>
    typeof source === 'string' || Object.prototype.toString.call(source) === '[object TrustedScript]'
      ? rewrite(`${source}`, base)
      : source;
  const indirectEval = new Proxy(nativeEval, {
    apply: (_, __, [source]) => nativeEval(code(undefined, source) as string),
  });
  const value = (real: unknown): unknown => (real === nativeEval ? indirectEval : options.value(real));

  /** For reading, and for calling, where a method must get its real owner as `this`. */
  const facades = new WeakMap<object, [object, object]>();
  function facadeOf(real: object, isCalled?: 1): object {
    if (!facades.has(real)) {
      const plain = (key: PropertyKey): unknown => value(read(real, key));
      const bound = (key: PropertyKey): unknown => {
        const found = plain(key);
        return typeof found === 'function' ? (...args: unknown[]) => apply(found, real, args) : found;
      };
      facades.set(real, [createFacade(real, plain, navigate), createFacade(real, bound, navigate)]);
    }
    return facades.get(real)![isCalled ?? 0];
  }
  function index(real: unknown, isCalled?: 1): unknown {
    return real === self || (real === document && real) ? facadeOf(real as object, isCalled) : real;
  }
  function object(given: unknown, isCalled?: 1): unknown {
    if (typeof given !== 'object' || given === null) return given;
    const real = value(given) as object;
    return real === self || real === document || isGlobal?.(real) ? facadeOf(real, isCalled) : real;
  }

  const gateway = {
    value,
    object,
    index: (real: unknown, isCalled?: 1) => (real === location ? value(real) : index(real, isCalled)),
    code: (base: string, source: unknown, callee?: unknown) =>
      typeof callee === 'function' && callee !== nativeEval ? source : code(base, source),
    import:
      options.import ??
      ((_: string, native: NativeImport, ...args: Parameters<NativeImport>) => native(...args)),
    meta: options.meta ?? ((real: ImportMeta, url: string) => Object.assign(real, { url })),
    start: options.start ?? (() => {}),
    /** The target of an assignment to a variable named `location`, which may or may not be the global one. */
    ref: (current: unknown, assign: (given: unknown) => void) => ({
      get value() {
        return value(current);
      },
      set value(given) {
        if (current === location) navigate(self, given);
        else assign(given);
      },
    }),
  };
  Object.defineProperty(self, '__pc', { value: gateway, configurable: true });

  const isGuarded = (owner: unknown): boolean => object(owner) !== owner;
  hookCodeFromText(rewrite);
  hookResult(Reflect, 'get', value);
  hookArguments(
    Reflect,
    'set',
    (args) => args[1] === 'location' && isGuarded(args[0]) && (args[0] = object(args[0])),
  );
  hookMethod(Object, 'assign', (_, [target, ...sources], native) =>
    isGuarded(target) ? (native(object(target), ...sources), target) : native(target, ...sources),
  );
  // The real accessors of `location` are one more way to it.
  const describe = (
    descriptor: PropertyDescriptor | undefined,
    _: unknown,
    [owner, key]: unknown[],
  ): unknown => {
    if (descriptor?.value === nativeEval) return { ...descriptor, value: indirectEval };
    if (key !== 'location' || !descriptor?.set || !isGuarded(owner)) return descriptor;
    const facade = object(owner) as object;
    return { ...descriptor, get: () => get(facade, key), set: (url: unknown) => set(facade, key, url) };
  };
  for (const owner of [Object, Reflect]) hookResult(owner, 'getOwnPropertyDescriptor', describe);
}
