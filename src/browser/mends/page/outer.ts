import type { Jar } from '../cookies.js';

/** What a page shares with its srcdoc frames, which have no address or cookies of their own. */
export interface Shared {
  jar?: Jar;
  url?(): URL;
}

export function proxiedParent(view: Window): Window | undefined {
  try {
    return view.parent !== view && '__proxyctl' in view.parent ? view.parent : undefined;
  } catch {
    return undefined;
  }
}

const outer = self.document && location.protocol === 'about:' ? proxiedParent(window) : undefined;

export const shared: Shared = (outer && Reflect.get(outer, '__proxyctl').shared) ?? {};
