// Turns the schema's findings into sentences.
import { distance } from 'fastest-levenshtein';
import type * as v from 'valibot';
import { settingsSchema } from './schema.js';
import { unwrap } from './shape.js';

export interface Problem {
  path: (string | number)[];
  text: string;
}

function keysAt(path: Problem['path']): string[] {
  let node = unwrap(settingsSchema);
  for (const step of path) node = unwrap(node?.entries?.[step] ?? node?.item ?? node?.value);
  return Object.keys(node?.entries ?? {});
}

function allNames(path: string[] = []): string[][] {
  return keysAt(path).flatMap((key) => [[...path, key], ...(path.length ? [] : allNames([key]))]);
}

function suggest(path: Problem['path']): string {
  const typed = String(path.at(-1)).toLowerCase();
  if (typed === 'password') return 'Set the environment variable PROXYCTL_PASSWORD instead.';
  const parent = path.slice(0, -1);
  const gap = (key: string): number => distance(typed, key.toLowerCase());
  const [nearest] = keysAt(parent).sort((a, b) => gap(a) - gap(b));
  // The right key in the wrong section beats a distant neighbour.
  const elsewhere = allNames().find((name) =>
    [name.at(-1), name.join('.')].some((key) => key?.toLowerCase() === typed),
  );
  if (elsewhere && (!nearest || gap(nearest) > 1)) {
    return `Did you mean "${elsewhere.at(-1)}" ${elsewhere.length > 1 ? `inside "${elsewhere[0]}"` : 'at the top level'}?`;
  }
  const isNear =
    nearest && (gap(nearest) <= Math.max(2, typed.length / 2) || typed.includes(nearest.toLowerCase()));
  return isNear
    ? `Did you mean "${[...parent, nearest].join('.')}"?`
    : 'Remove it, or find its name in docs/settings.md.';
}

/** The schema takes an empty list for an object with no keys. */
export function listInPlaceOfSection(path: Problem['path'], value: unknown): Problem[] {
  const misplaced = Array.isArray(value) && value.length === 0 && keysAt(path).length > 0;
  return misplaced ? [{ path, text: `"${path.join('.')}" must be an object in { }; found [].` }] : [];
}

export function describeIssue(issue: v.BaseIssue<unknown>): Problem {
  const path = (issue.path ?? []).map((step) => step.key as string | number);
  const name = path.join('.') || 'the settings';
  if (issue.type === 'strict_object' && issue.expected === 'never') {
    return { path, text: `"${name}" is not a setting. ${suggest(path)}` };
  }
  if (issue.input === undefined) return { path, text: `"${name}" is missing. Add it.` };
  // A URL in a setting may carry a password.
  const found = JSON.stringify(issue.input).replace(/\/\/[^"]*@/, '//…@');
  return {
    path,
    text: `"${name}" ${issue.message}; found ${found.length > 60 ? `${found.slice(0, 60)}…` : found}.`,
  };
}
