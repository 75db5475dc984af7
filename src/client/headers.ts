import type { HeaderList } from './types.js';

export function headerValue(headers: HeaderList, name: string): string | undefined {
  return headers.find(([key]) => key.toLowerCase() === name)?.[1];
}

export function withoutHeaders(headers: HeaderList, names: readonly string[]): HeaderList {
  return headers.filter(([name]) => !names.includes(name.toLowerCase()));
}

/** From Node's flat list of names and values. */
export function pairUp(raw: (string | Buffer)[]): HeaderList {
  const texts = raw.map((item) => (typeof item === 'string' ? item : item.toString('latin1')));
  return texts.flatMap((name, at): HeaderList => (at % 2 ? [] : [[name, texts[at + 1] ?? '']]));
}

/** As Node and Bare take them: a name that repeats has a list. */
export function groupHeaders(headers: HeaderList): Record<string, string | string[]> {
  const groups = new Map<string, [string, string | string[]]>();
  for (const [name, value] of headers) {
    const known = groups.get(name.toLowerCase());
    groups.set(name.toLowerCase(), known ? [known[0], [known[1], value].flat()] : [name, value]);
  }
  return Object.fromEntries(groups.values());
}
