// Which frame a link, a form or `window.open` means by a name.
import { frameNamed } from './dom/frames.js';
import { family } from './family.js';
import { openPopup, popupNamed } from './popups.js';

export function findFrame(name: string): string | undefined {
  const { own, top, ancestors } = family;
  const keyword = name.toLowerCase();
  if (keyword === '' || keyword === '_self' || name === window.name) return own;
  if (keyword === '_parent') return ancestors[0]?.frame ?? own;
  if (keyword === '_top') return top;
  return frameNamed(name) ?? ancestors.map(({ named }) => named?.get(name)).find(Boolean) ?? popupNamed(name);
}

/** A link or a form that asks for a new window takes the top frame, unless it asks to be that window's opener. */
export function frameFor(target: string | null, rel: string | null): string {
  const name = target ?? document.querySelector('base[target]')?.getAttribute('target') ?? '';
  return findFrame(name) ?? (/\bopener\b/i.test(rel ?? '') ? openPopup(name) : family.top);
}
