// Taken before the page, or our own hooks, can replace them.
export const nativeFetch = fetch.bind(globalThis);
export const nativeEval = eval;
export const NativeRequest = Request;
export const NativeXhr = XMLHttpRequest;
export const later = setTimeout.bind(globalThis) as (run: () => void, ms?: number) => number;
export const objectUrl = URL.createObjectURL.bind(URL);
export const revokeUrl = URL.revokeObjectURL.bind(URL);

export function fire(target: EventTarget, type: string, init?: EventInit): boolean {
  return target.dispatchEvent(new Event(type, init));
}
