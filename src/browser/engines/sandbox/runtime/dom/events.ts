// The runtime's own listeners, which hear of an event before any of the page's.
import { dom } from './natives.js';

type Entry = [type: string, listener: (event: never) => unknown];

const onWindow: Entry[] = [];
const onRoots: Entry[] = [];

export function listen<E extends Event>(type: string, listener: (event: E) => unknown): void {
  onWindow.push([type, listener]);
}

/** For the events of elements, which may reach neither the window nor past a shadow root. */
export function listenInRoots<E extends Event>(type: string, listener: (event: E) => unknown): void {
  onRoots.push([type, listener]);
}

/** `document.open` removes all listeners, so this follows it. */
export function attachListeners(root: Node): void {
  if (root === document) for (const entry of onWindow) dom.addListener(window, ...entry, true);
  for (const entry of onRoots) dom.addListener(root, ...entry, true);
}
