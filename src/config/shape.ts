// A view of the schema as a tree, for code that walks it beside the user's input.
import type * as v from 'valibot';

export type Shape = v.GenericSchema & {
  wrapped?: Shape;
  /** Of a section. */
  entries?: Record<string, Shape>;
  /** Of a list. */
  item?: Shape;
  /** Of a record. */
  key?: Shape;
  value?: Shape;
  /** The choices of a picklist, or the schemas of a union. */
  options?: readonly (string | Shape)[];
  pipe?: readonly (Shape | { kind: string })[];
};

export function unwrap(shape: Shape | undefined): Shape | undefined {
  return shape?.wrapped ? unwrap(shape.wrapped) : shape;
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** What is left of a name without its spelling: `base_path`, `Base-Path` and `basePath` are one. */
export const fold = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');
