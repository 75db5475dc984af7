// A form that opens in a tab with no referrer looks like one from another site, and cannot wait for a click as
// a link does. So proxied pages announce the addresses to which they are sending one.
import { failure } from '../transports/failures.js';

/** An announcement and its form take different ways here, so either may be the first. */
const WITHIN_MS = 5000;

/** Each address, and the timer that forgets it. */
const announced = new Map<string, ReturnType<typeof setTimeout>>();
const waiting = new Set<() => void>();

const pageOf = (url: string): string => url.split('#', 1)[0]!;

export function announceForm(actions: string[]): void {
  for (const action of actions.map(pageOf)) {
    clearTimeout(announced.get(action));
    announced.set(
      action,
      setTimeout(() => announced.delete(action), WITHIN_MS),
    );
  }
  for (const check of waiting) check();
}

/** Rejects unless a proxied page is sending a form to `url`. */
export function awaitAnnouncement(url: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const check = (): void => {
      clearTimeout(announced.get(pageOf(url)));
      if (announced.delete(pageOf(url)) && waiting.delete(check)) resolve();
    };
    waiting.add(check);
    setTimeout(() => waiting.delete(check) && reject(failure('foreign-form')), WITHIN_MS);
    check();
  });
}
