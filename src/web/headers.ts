/** Names are in lower case, and values are byte strings. */
export type RequestHeaders = Record<string, string>;

/** The same, but a header that came more than once, such as `set-cookie`, is a list. */
export type ResponseHeaders = Record<string, string | string[]>;

export interface ResponseHead {
  status: number;
  headers: ResponseHeaders;
}

type Value = string | string[] | undefined;

export const first = (value: Value): string | undefined => (Array.isArray(value) ? value[0] : value);
export const all = (value: Value): string[] => [value ?? []].flat();

/** The items of a header that holds a list. */
export function items(value: Value): string[] {
  return all(value)
    .flatMap((line) => line.split(','))
    .map((item) => item.trim())
    .filter(Boolean);
}

export function isToken(text: string): boolean {
  return /^[!#-'*+.\w^`|~-]+$/.test(text);
}

export function pick<V>(
  headers: Record<string, V>,
  keeps: (name: string, value: V) => boolean,
): Record<string, V> {
  return Object.fromEntries(Object.entries(headers).filter(([name, value]) => keeps(name, value)));
}

/** Only the browser may set these. */
export function isForbiddenRequestHeader(name: string): boolean {
  return /^(accept-(charset|encoding)|access-control-request-(headers|method)|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|referer|set-cookie|te|trailer|transfer-encoding|upgrade|via|proxy-.*|sec-.*)$/.test(
    name,
  );
}
