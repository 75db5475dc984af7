// Reads and writes attributes as the page sees them. See rewrite/attributes.ts.
import { isHandler } from '../../../../../web/rewrite/attributes.js';
import { needsShadow, SHADOW } from '../../rewrite/attributes.js';
import { rewriteScript } from '../code.js';
import { resolve } from '../context.js';
import { dom } from './natives.js';

export const tagOf = (element: Element): string => String(element.localName).toLowerCase();

export function attributeOf(element: Element, name: string): string | null {
  return dom.getAttribute(element, SHADOW + name) ?? dom.getAttribute(element, name);
}

export function urlOf(element: Element, name: string): URL | undefined {
  const value = attributeOf(element, name)?.trim();
  return value ? resolve(value) : undefined;
}

/** Keeps a value in its shadow, if it needs one. Gives false if the real attribute can have it. */
export function shadow(element: Element, name: string, value: string): boolean {
  const code = isHandler(name) && name in element ? rewriteScript(value) : value;
  if (code === value && !needsShadow(tagOf(element), name, value)) {
    dom.removeAttribute(element, SHADOW + name);
    return false;
  }
  dom.setAttribute(element, SHADOW + name, value);
  if (code !== value) dom.setAttribute(element, name, code);
  return true;
}

/** Gives shadows to an element from a template or another document, which has none. */
export function adoptAttributes(element: Element): void {
  const names = dom.attributeNames(element);
  for (const name of names) {
    if (name.startsWith(SHADOW) || names.includes(SHADOW + name)) continue;
    const value = dom.getAttribute(element, name)!;
    if (isHandler(name)) shadow(element, name, value);
    else if (needsShadow(tagOf(element), name, value)) {
      shadow(element, name, value);
      dom.removeAttribute(element, name);
    }
  }
}

/** Remembers what each element was last asked to load, so that asking again is free and a late result is dropped. */
export class Loads {
  readonly #latest = new WeakMap<Element, { key: string; done: boolean; work?: Promise<unknown> }>();

  /** Gives nothing if the element already has this key. */
  begin(
    element: Element,
    key: string,
    load: (isCurrent: () => boolean) => Promise<unknown>,
  ): Promise<unknown> | undefined {
    if ((this.#latest.get(element)?.key ?? '') === key) return undefined;
    const entry = { key, done: false, work: undefined as Promise<unknown> | undefined };
    this.#latest.set(element, entry);
    return (entry.work = load(() => this.#latest.get(element) === entry).finally(() => (entry.done = true)));
  }

  forget(element: Element): void {
    this.#latest.delete(element);
  }

  pending(element: Element): Promise<unknown> | undefined {
    const entry = this.#latest.get(element);
    return entry?.done ? undefined : entry?.work;
  }
}
