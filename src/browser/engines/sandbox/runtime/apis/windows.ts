// Every frame has an opaque origin of its own, so another frame's real window is of no use to the page.
// It gets a stand-in, which works through the host.
import type { PageStart } from '../../messages.js';
import { resolve } from '../context.js';
import { standIns } from '../code.js';
import { defineGlobal, hookMethod } from '../../../../runtime/hook.js';
import { frameFor, navigate } from '../navigation.js';
import { createLocation } from './location.js';
import { postTo } from './post-message.js';

/** What this document knows of another frame. */
export interface Relative {
  /** Starts the frame, if it is one of ours that has been empty so far. */
  id(): string;
  /** Both are there only for a frame of the same origin. */
  url?(): URL | undefined;
  document?(): Document | null;
  parent?(): object;
  /** The ids of the frames in it, by name. */
  named?: Map<string, string>;
}

export const family = { own: 'top', ancestors: [] as PageStart['ancestors'], allowJs: true };

const windows = new Map<string, object>();

function refuse(): never {
  throw new DOMException('Blocked a frame from accessing a cross-origin frame.', 'SecurityError');
}

export function createWindow(id: string, relative: Relative): object {
  const location = createLocation(relative.id, () => relative.url?.() ?? refuse());
  const members = {
    location,
    closed: false,
    length: 0,
    opener: null,
    then: undefined,
    postMessage: (data: unknown, target?: string | WindowPostMessageOptions, transfer?: Transferable[]) =>
      postTo(relative.id(), data, target, transfer),
    focus() {},
    blur() {},
    close() {},
  };
  const standIn: object = new Proxy(members, {
    get(_, key) {
      if (Object.hasOwn(members, key) || typeof key === 'symbol') return Reflect.get(members, key);
      if (key === 'window' || key === 'self' || key === 'frames') return standIn;
      if (key === 'top') return windowOf('top');
      if (key === 'parent') return relative.parent?.() ?? standIn;
      if (relative.named?.has(key)) return windowOf(relative.named.get(key)!);
      const inner = relative.document?.() ?? refuse();
      if (key === 'document') return inner;
      // Libraries make an empty frame to borrow its built-ins.
      const borrowed = Reflect.get(window, key);
      return typeof borrowed === 'function' && !borrowed.prototype ? borrowed.bind(window) : borrowed;
    },
    set: (_, key, value) =>
      key === 'location' ? Reflect.set(location, 'href', value) : Reflect.set(members, key, value),
  });
  windows.set(id, standIn);
  return standIn;
}

export function windowOf(id: string): object {
  return id === family.own ? window : (windows.get(id) ?? createWindow(id, { id: () => id }));
}

export function forgetWindow(id: string): void {
  windows.delete(id);
}

/** Makes `frames[0]` and `top` give the stand-in. */
export function standInFor(real: Window, standIn: object): void {
  standIns.set(real, standIn);
}

export function installWindows({ frame, ancestors, allowJs }: PageStart): void {
  Object.assign(family, { own: frame, ancestors, allowJs });
  let real: Window = window;
  ancestors.forEach(({ frame: id, url, named }, at) => {
    const parent = (): object => windowOf(ancestors[at + 1]?.frame ?? id);
    standInFor(
      (real = real.parent),
      createWindow(id, { id: () => id, url: () => (url ? new URL(url) : undefined), parent, named }),
    );
  });
  standInFor(top!, windowOf('top'));
  defineGlobal('parent', windowOf(ancestors[0]?.frame ?? frame));

  hookMethod(window, 'open', (_, [given, target]) => {
    const url = given ? resolve(given) : undefined;
    const id = frameFor(target || '_blank');
    const isPopup = id === 'top' && !/^_(?:self|top|parent)$/i.test(target);
    if (isPopup && !navigator.userActivation?.isActive) return null;
    if (url && url.href !== 'about:blank') navigate(url, { frame: id });
    return isPopup ? createWindow('popup', { id: () => id }) : windowOf(id);
  });
}
