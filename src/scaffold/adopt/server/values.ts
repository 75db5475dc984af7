// What the tracer can know of a program's values. None of them leads to a real object of this process.

export type Value =
  string | number | boolean | null | undefined | Value[] | Fields | Callable | RegExp | Unknown;

/** An object. */
export type Fields = Map<string, Value>;

/** One of the program's functions, or our model of a built-in one. */
export class Callable {
  readonly fields: Fields = new Map();

  constructor(
    readonly call: (args: Value[]) => Value,
    readonly arity = 0,
  ) {}
}

/** A value known only by how it came about, such as `express().get`. */
export class Unknown {
  /** What the program has stored on it. */
  readonly fields: Fields = new Map();

  constructor(
    readonly name = '?',
    /** The value of which it is a member, or the function that returned it. */
    readonly from?: Unknown,
    /** If a call returned it, the arguments. */
    readonly args?: Value[],
  ) {}

  get root(): Unknown {
    return this.from?.root ?? this;
  }

  /** Such as `express.Router.().get`. */
  get path(): string {
    return this.from ? `${this.from.path}.${this.name}` : this.name;
  }
}

export const isPrimitive = (value: Value): value is string | number | boolean | null | undefined =>
  value === null || typeof value !== 'object';

/** Undefined if it cannot be known. */
export const truth = (value: Value): boolean | undefined => (value instanceof Unknown ? undefined : !!value);

export const fields = (object: Record<string, Value>): Fields => new Map(Object.entries(object));

export const fieldOf = (value: Value, key: string): Value =>
  value instanceof Map ? value.get(key) : undefined;
