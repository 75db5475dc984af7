import { here, mustResolve, send } from '../context.js';
import { standIns } from '../code.js';
import { family } from '../family.js';
import { navigate } from '../navigation.js';

const PARTS = ['protocol', 'host', 'hostname', 'port', 'pathname', 'search', 'hash'] as const;

/** The `location` of a frame. `current` throws where this document may not know its URL. */
export function createLocation(frame: () => string, current: () => URL): Location {
  const go = (url: unknown, replace = false): void => navigate(mustResolve(url), { frame: frame(), replace });
  const members = {
    get href(): string {
      return current().href;
    },
    set href(url) {
      go(url);
    },
    get origin(): string {
      return current().origin;
    },
    get ancestorOrigins(): string[] {
      return family.ancestors.map(({ origin }) => origin);
    },
    assign: (url: unknown) => go(url),
    replace: (url: unknown) => go(url, true),
    reload: () => send({ type: 'navigate', frame: frame(), url: current().href, replace: true }),
    toString: () => current().href,
  };
  for (const part of PARTS) {
    Object.defineProperty(members, part, {
      enumerable: true,
      get: () => current()[part],
      set(value: string) {
        const url = new URL(current());
        url[part] = part === 'hash' ? `${value}` || '#' : value;
        if (part !== 'hash' || url.hash !== current().hash) go(url);
      },
    });
  }
  return Object.setPrototypeOf(members, Location.prototype);
}

export function installLocation(): void {
  standIns.set(
    location,
    createLocation(
      () => family.own,
      () => here.url,
    ),
  );
}
