// Reads settings as people type them. The schema leads, so a new setting needs nothing here. A value that can
// mean only one thing becomes that thing; any other stays as it was typed, for the schema to refuse.
import * as v from 'valibot';
import type { Problem } from './problems.js';
import { fold, isObject, unwrap, type Shape } from './shape.js';

type Path = Problem['path'];

/** `1,000` and `1.000` are left out: they are one or a thousand, depending on the country. */
const WHOLE_NUMBER = /^\+?(\d+|\d{1,3}([\s_]\d{3})+)(\.00?)?$/;
const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;

/** Text with no rule, such as a message or HTML, is kept to the letter. */
const hasRule = (shape: Shape): boolean =>
  shape.type !== 'string' ||
  (shape.pipe ?? []).some(
    (step) => step.kind === 'validation' || (step.kind === 'schema' && hasRule(step as Shape)),
  );

/** What a value may stand for, the most literal first. */
function* readings(shape: Shape, value: string | number | boolean): Generator<unknown> {
  const trimmed = String(value).trim();
  // An East Asian keyboard gives full-width letters and digits.
  const text = trimmed.normalize('NFKC');
  if (WHOLE_NUMBER.test(text)) yield Number(text.replace(/[\s_]/g, ''));
  yield typeof value === 'string' && hasRule(shape) ? trimmed : value;
  if (TRUE.test(text) || FALSE.test(text)) yield TRUE.test(text);
  if (typeof value !== 'string') return;
  yield* [text, text.toLowerCase()];
  yield* (shape.options ?? []).filter((option) => typeof option === 'string' && fold(option) === fold(text));
  // A path of the site, without its first or last slash.
  if (/^[\w~/]/.test(text)) yield* [text.replace(/^\/?/, '/'), text.replace(/^\/?(.*?)\/?$/, '/$1/')];
}

function scalar(shape: Shape, value: string | number | boolean): unknown {
  for (const reading of readings(shape, value)) if (v.is(shape, reading)) return reading;
  return value;
}

class Normalizer {
  readonly problems: Problem[] = [];

  read(wrapped: Shape | undefined, value: unknown, path: Path): unknown {
    const shape = unwrap(wrapped);
    if (!shape || value === null || value === undefined) return value;
    if (shape.entries) return this.#section(shape.entries, value, path);
    if (shape.item) return this.#list(shape, value, path);
    if (shape.value) return isObject(value) ? this.#record(shape, value, path) : value;
    if (typeof value !== 'object') return scalar(shape, value as string);
    const form = shape.options?.find(
      (option) => typeof option !== 'string' && (Array.isArray(value) ? option.item : option.entries),
    );
    return this.read(form as Shape | undefined, value, path);
  }

  #section(entries: Record<string, Shape>, value: unknown, path: Path): unknown {
    if (typeof value !== 'object' && entries.enabled) {
      const enabled = this.read(entries.enabled, value, path);
      return typeof enabled === 'boolean' ? { enabled } : value;
    }
    if (!isObject(value)) return value;
    const find = (typed: string): string | undefined =>
      Object.keys(entries).find((key) => fold(key) === fold(typed));
    const section = {};
    for (const [typed, inner] of Object.entries(value)) {
      // The manual names a setting with dots, as in "policy.allowPrivate".
      const [first = '', ...rest] = typed.split('.');
      const key = find(first);
      if (!key || (rest.length > 0 && !unwrap(entries[key])?.entries)) this.#set(section, typed, inner, path);
      else if (rest.length > 0 || inner !== null) {
        const nested = rest.length > 0 ? { [rest.join('.')]: inner } : inner;
        this.#set(section, key, this.read(entries[key], nested, [...path, key]), path);
      }
    }
    return section;
  }

  #list(shape: Shape, value: unknown, path: Path): unknown {
    const read = (items: unknown[]): unknown[] =>
      items.map((item, index) => this.read(shape.item, item, [...path, index]));
    if (Array.isArray(value)) return read(value);
    const lists = [[value], ...(typeof value === 'string' ? [value.split(',')] : [])];
    return lists.map(read).find((list) => v.is(shape, list)) ?? value;
  }

  #record(shape: Shape, value: Record<string, unknown>, path: Path): unknown {
    const record = {};
    for (const [typed, inner] of Object.entries(value)) {
      const key = String(scalar(shape.key!, typed));
      this.#set(record, key, this.read(shape.value, inner, [...path, key]), path);
    }
    return record;
  }

  #set(holder: Record<string, unknown>, key: string, value: unknown, path: Path): void {
    const earlier = Object.hasOwn(holder, key) ? holder[key] : undefined;
    if (earlier === undefined) {
      // An assignment would take "__proto__" for the prototype.
      Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
    } else if (isObject(earlier) && isObject(value)) {
      for (const [name, inner] of Object.entries(value)) this.#set(earlier, name, inner, [...path, key]);
    } else {
      this.problems.push({
        path: [...path, key],
        text: `"${[...path, key].join('.')}" is set twice. Keep one.`,
      });
    }
  }
}

/** The settings in the schema's own spelling. The problems are those that two spellings of one key make. */
export function normalize(
  schema: v.GenericSchema,
  input: object,
): { settings: Record<string, unknown>; problems: Problem[] } {
  const normalizer = new Normalizer();
  const settings = normalizer.read(schema, input, []) as Record<string, unknown>;
  return { settings, problems: normalizer.problems };
}
