// Every frame has an opaque origin of its own, so another frame's real window is of no use to the page.
// It gets a stand-in, which works through the host.
import { defineGlobal, hookProperty } from '../../../../runtime/hook.js';
import type { PageStart, Relative } from '../../messages.js';
import { builtIns, callIn } from '../calls.js';
import { standIns } from '../code.js';
import { on, send, unsupported } from '../context.js';
import { family } from '../family.js';
import { postTo } from '../post.js';
import { createLocation } from './location.js';

/** What this document knows of another frame. */
export interface Other {
  /** Starts the frame, if it is one of ours that has been empty so far. */
  id(): string;
  /** These are there only for a frame of the same origin. */
  url?(): URL | undefined;
  document?(): Document | null;
  name?(): string | undefined;
  functions?(): string[] | undefined;
  parent?(): object;
  opener?(): object;
  closed?(): boolean;
  close?(): void;
  /** The ids of the frames in it, by name. */
  named?: Map<string, string>;
}

const windows = new Map<string, object>();

function refuse(): never {
  throw new DOMException('Blocked a frame from accessing a cross-origin frame.', 'SecurityError');
}

export function createWindow(id: string, other: Other): object {
  const location = createLocation(other.id, () => other.url?.() ?? refuse());
  const members = {
    location,
    get closed() {
      return other.closed?.() ?? false;
    },
    get opener() {
      return other.opener?.() ?? null;
    },
    length: 0,
    then: undefined,
    postMessage: (data: unknown, target?: unknown, transfer?: Transferable[]) =>
      postTo(other.id(), data, target, transfer),
    focus() {},
    blur() {},
    close: () => other.close?.(),
  };
  const standIn: object = new Proxy(members, {
    get(_, key) {
      if (Object.hasOwn(members, key) || typeof key === 'symbol') return Reflect.get(members, key);
      if (key === 'window' || key === 'self' || key === 'frames') return standIn;
      if (key === 'top') return other.parent ? windowOf(family.top) : standIn;
      if (key === 'parent') return other.parent?.() ?? standIn;
      if (other.named?.has(key)) return windowOf(other.named.get(key)!);
      const { href, origin } = other.url?.() ?? refuse();
      const inner = key === 'document' && other.document?.();
      if (inner) return inner;
      if (key === 'name') return other.name?.() ?? '';
      if (other.functions?.()?.includes(key)) return (...args: unknown[]) => callIn(other.id(), key, args);
      if (key === 'origin' && href.startsWith('http')) return origin;
      // Libraries make an empty frame to borrow its built-ins, and a login uses its opener's storage.
      const isBorrowed = key !== 'document' && (builtIns.has(key) || href === 'about:blank');
      if (!isBorrowed) unsupported('frames');
      if (key === 'document') refuse();
      const borrowed = isBorrowed ? Reflect.get(window, key) : undefined;
      return typeof borrowed === 'function' && !borrowed.prototype ? borrowed.bind(window) : borrowed;
    },
    set: (_, key, value) =>
      key === 'location' ? Reflect.set(location, 'href', value) : (Reflect.set(members, key, value), true),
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

function createRelative({ frame, url, name, named, functions }: Relative, parent?: () => object): object {
  return createWindow(frame, {
    id: () => frame,
    url: () => (url ? new URL(url) : undefined),
    parent,
    named,
    name: () => name,
    functions: () => functions,
  });
}

export function installWindows({ frame, ancestors, opener, allowJs, name }: PageStart): void {
  const root = ancestors.at(-1)?.frame ?? frame;
  Object.assign(family, { own: frame, top: root, opener: opener?.frame, ancestors, allowJs });
  for (const key in window) builtIns.add(key);
  for (const key of Object.getOwnPropertyNames(window)) builtIns.add(key);
  let real: Window = window;
  ancestors.forEach((above, at) => {
    const parent = (): object => windowOf((ancestors[at + 1] ?? above).frame);
    standInFor((real = real.parent), createRelative(above, parent));
  });
  if (opener) createRelative(opener);
  standInFor(top!, windowOf(root));
  defineGlobal('parent', windowOf(ancestors[0]?.frame ?? frame));
  on('call', ({ frame: caller, name: called, args }) =>
    Reflect.apply(
      Reflect.get(window, called),
      window,
      args.map(({ value, isCaller }) => (isCaller ? windowOf(caller) : value)),
    ),
  );
  window.name = name;
  hookProperty(window, 'name', {
    set: (_, given, native) => (native(given), send({ type: 'name', name: `${given}` })),
  });
}
