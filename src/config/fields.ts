// The kinds of setting. Each carries its description and default, from which the docs and the JSON Schema are made.
import * as v from 'valibot';

export type Field<T> = v.OptionalSchema<v.GenericSchema<T>, T>;

/** A setting with a default. A message in `schema` continues the setting's name: "must be …". */
export function field<T>(description: string, schema: v.GenericSchema<T>, fallback: NoInfer<T>): Field<T> {
  return v.optional(v.pipe(schema, v.description(description)), fallback) as Field<T>;
}

/** A setting that may be left unset. */
export function unset<T>(
  description: string,
  schema: v.GenericSchema<T>,
): v.OptionalSchema<v.GenericSchema<T>, undefined> {
  return v.optional(v.pipe(schema, v.description(description)));
}

export const string = v.string('must be text in double quotes');
export const boolean = v.boolean('must be true or false');

/** Text that passes a test. */
export function stringThat(test: (value: string) => boolean, message: string): v.GenericSchema<string> {
  return v.pipe(string, v.check(test, message));
}

export function wholeNumber(min = 0, max = Number.MAX_SAFE_INTEGER): v.GenericSchema<number> {
  const message = `must be a whole number, ${max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(min, message), v.maxValue(max, message));
}

export function flag(description: string, fallback: boolean): Field<boolean> {
  return field(description, boolean, fallback);
}

export function integer(description: string, fallback: number, min?: number, max?: number): Field<number> {
  return field(description, wholeNumber(min, max), fallback);
}

export function choice<const T extends string>(
  description: string,
  options: readonly T[],
  fallback: NoInfer<T>,
): Field<T> {
  return field<T>(description, v.picklist(options, `must be one of ${options.join(', ')}`), fallback);
}

export function list<T>(description: string, item: v.GenericSchema<T>, fallback: T[] = []): Field<T[]> {
  return field(description, v.array(item, 'must be a list in [ ]'), fallback);
}

/** An object that allows only the given keys. */
export function object<E extends v.ObjectEntries>(entries: E): v.StrictObjectSchema<E, string> {
  return v.strictObject(entries, 'must be an object in { }');
}

type Section<E extends v.ObjectEntries> = v.StrictObjectSchema<E, string>;

/** A group of settings, each of which has a default or may be unset. */
export function section<E extends v.ObjectEntries>(
  description: string,
  entries: E,
): v.OptionalSchema<Section<E>, v.InferInput<Section<E>>> {
  return v.optional(v.pipe(object(entries), v.description(description)), {} as never) as never;
}
