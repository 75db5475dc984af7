// The frame tree as a site is to see it, which ends at the outermost proxied page.
import { findBroker } from '../frames.js';

const places = new WeakMap<Document, ReturnType<typeof findBroker>>();

export function place(): ReturnType<typeof findBroker> {
  if (!places.has(document)) places.set(document, findBroker(window));
  return places.get(document);
}

export const outermost = (): Window => place()?.outermost ?? top!;

export function isForeign(view: Window): boolean {
  return Object.getPrototypeOf(view) === null;
}
