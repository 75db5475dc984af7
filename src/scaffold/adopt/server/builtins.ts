// Models of the parts of JavaScript and Node with which servers work out their paths.
import { posix } from 'node:path';
import type { Source } from '../read.js';
import { Callable, fields, isPrimitive, truth, Unknown, type Fields, type Value } from './values.js';

/** Where the traced program believes its project to be. */
export const ROOT = '/project';
const MAX_LENGTH = 100_000;

/** A path of the traced program as one from its project's folder, if it lies there. */
export function projectPath(...parts: string[]): string | undefined {
  const path = posix.relative(ROOT, posix.resolve(ROOT, ...parts));
  return /^\.\.(\/|$)/.test(path) ? undefined : path;
}

/** Keeps a loop that doubles a string or a list from filling the memory. */
export const bounded = (value: Value): Value =>
  (typeof value === 'string' || Array.isArray(value)) && value.length > MAX_LENGTH ? new Unknown() : value;

export const fileOf = (value: Value): Value => {
  const href = value instanceof Map ? value.get('href') : value;
  return typeof href === 'string' && href.startsWith('file://') ? decodeURIComponent(href.slice(7)) : href;
};

/** A function of strings, whose result is unknown unless all its arguments are known. */
function pure(model: (...args: string[]) => Value): Callable {
  return new Callable((args) => {
    try {
      const given = args.map(fileOf);
      return given.every((arg) => typeof arg === 'string') ? bounded(model(...given)) : new Unknown();
    } catch {
      return new Unknown();
    }
  });
}

const urlFields = ({ href, pathname, search }: URL): Fields =>
  fields({ href, pathname, search, searchParams: new Unknown(), toString: new Callable(() => href) });

const newUrl = new Callable(([url, base]) => {
  const against = typeof base === 'string' && URL.canParse(base) ? base : 'http://site.invalid';
  const parsed = typeof url === 'string' && URL.parse(url, against);
  return parsed ? urlFields(parsed) : new Unknown();
});

/** An Unknown with the members that we do know. */
export function partly(name: string, known: Record<string, Value>): Unknown {
  const value = new Unknown(name);
  for (const [key, member] of Object.entries(known)) value.fields.set(key, member);
  return value;
}

const ofFields = (model: (object: Fields) => Value): Callable =>
  new Callable(([object]) => (object instanceof Map ? model(object) : new Unknown()));

export function globals(): Record<string, Value> {
  const identity = new Callable(([value]) => value);
  return {
    undefined,
    // With no variable set, a server takes its defaults.
    process: partly('process', { cwd: pure(() => ROOT), env: new Map(), argv: [] }),
    URL: newUrl,
    String: identity,
    decodeURI: pure(decodeURI),
    decodeURIComponent: pure(decodeURIComponent),
    Map: new Callable(([entries = []]) =>
      Array.isArray(entries) && entries.length > 0 && entries.every(Array.isArray)
        ? new Map(entries as [string, Value][])
        : new Unknown(),
    ),
    Object: partly('Object', {
      entries: ofFields((object) => [...object]),
      keys: ofFields((object) => [...object.keys()]),
      values: ofFields((object) => [...object.values()]),
      freeze: identity,
    }),
  };
}

/** The members of a module of Node's that we model. */
export function nodeModule(name: string, source: Source, require: Value): Record<string, Value> {
  const inProject = (model: (path: string) => Value): Callable =>
    pure((path) => (projectPath(path) === undefined ? new Unknown() : model(projectPath(path)!)));
  switch (name.replace(/^node:|\/(posix|promises)$/g, '')) {
    case 'path':
      return {
        sep: '/',
        join: pure(posix.join),
        resolve: pure((...parts) => posix.resolve(ROOT, ...parts)),
        normalize: pure(posix.normalize),
        dirname: pure(posix.dirname),
        basename: pure(posix.basename),
        extname: pure(posix.extname),
      };
    case 'url':
      return {
        URL: newUrl,
        parse: new Callable(([url]) => newUrl.call([url])),
        fileURLToPath: pure((path) => path),
      };
    case 'module':
      return { createRequire: new Callable(() => require) };
    case 'fs':
      return {
        existsSync: inProject((path) => source.kindOf(path) !== undefined),
        readdirSync: inProject((path) => source.names(path)),
      };
    default:
      return {};
  }
}

const STRING_METHODS =
  /^((starts|ends)With|includes|(lastI|i)ndexOf|slice|substr(ing)?|split|replace(All)?|to(Lower|Upper)Case|trim|toString|concat|match)$/;

function listMethod(list: Value[], key: string): Callable | undefined {
  const each = (use: (results: Value[]) => Value): Callable =>
    new Callable(([visit]) =>
      visit instanceof Callable ? use([...list].map((item, i) => visit.call([item, i]))) : new Unknown(),
    );
  const tested = (use: (passed: Value[]) => Value): Callable =>
    each((results) =>
      results.some((result) => truth(result) === undefined)
        ? new Unknown()
        : use(list.filter((_, i) => results[i])),
    );
  if (key === 'forEach' || key === 'map') return each((results) => results);
  if (key === 'filter') return tested((passed) => passed);
  if (key === 'find') return tested((passed) => passed[0]);
  if (key === 'some') return tested((passed) => passed.length > 0);
  if (key === 'push') return new Callable((items) => list.length < MAX_LENGTH && list.push(...items));
  if (key === 'pop') return new Callable(() => list.pop());
  if (key === 'includes')
    return new Callable(([item]) => (item instanceof Unknown ? item : list.includes(item)));
  if (key === 'join' && list.every(isPrimitive)) return pure((separator) => list.join(separator));
  return undefined;
}

/** `value[key]` */
export function member(value: Value, key: string): Value {
  if (value instanceof Unknown) {
    if (!value.fields.has(key)) value.fields.set(key, new Unknown(key, value));
    return value.fields.get(key);
  }
  if (value instanceof Map) {
    if (value.has(key)) return value.get(key);
    // A Map of the program's is one of these too.
    if (key === 'get') return pure((name) => value.get(name));
    if (key === 'has' || key === 'hasOwnProperty') return pure((name) => value.has(name));
    if (key === 'forEach')
      return new Callable(
        ([visit]) => visit instanceof Callable && [...value].map(([k, v]) => visit.call([v, k])),
      );
    return undefined;
  }
  if (value instanceof Callable) return value.fields.get(key) ?? new Unknown();
  if (value instanceof RegExp && key === 'test') return pure((text) => value.test(text));
  if (typeof value !== 'string' && !Array.isArray(value)) return value === undefined ? value : new Unknown();
  if (key === 'length') return value.length;
  if (/^\d+$/.test(key)) return value[Number(key)];
  if (Array.isArray(value)) return listMethod(value, key) ?? new Unknown();
  if (!STRING_METHODS.test(key)) return new Unknown();
  return new Callable((args) => {
    if (!args.every((arg) => isPrimitive(arg) || arg instanceof RegExp)) return new Unknown();
    try {
      return bounded(Reflect.apply(String.prototype[key as 'slice'], value, args) as Value);
    } catch {
      return new Unknown();
    }
  });
}
