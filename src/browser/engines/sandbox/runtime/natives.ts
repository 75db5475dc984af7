// Taken before the page, or our own hooks, can replace them. The build does the same for every global class.
export const nativeFetch = fetch.bind(globalThis);
export const nativeEval = eval;
export const later = setTimeout.bind(globalThis) as (run: () => void, ms?: number) => number;

export function fire(target: EventTarget, type: string, init?: EventInit): boolean {
  return target.dispatchEvent(new Event(type, init));
}
