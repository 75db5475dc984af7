// A form that opens in a tab with no referrer looks like one from another site, and cannot wait for a click as
// a link does. So proxied pages announce the URLs to which they are sending one.
import { withoutFragment } from '../../../../web/url.js';
import { failure } from '../../../transports/failures.js';

/** An announcement and its form take different ways here, so either may be the first. */
const WITHIN_MS = 5000;

/** Each URL, and the timer that forgets it. */
const announced = new Map<string, ReturnType<typeof setTimeout>>();
const waiting = new Set<() => void>();

export function announceForm(actions: string[]): void {
  for (const action of actions.map(withoutFragment)) {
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
      clearTimeout(announced.get(withoutFragment(url)));
      if (announced.delete(withoutFragment(url)) && waiting.delete(check)) resolve();
    };
    waiting.add(check);
    setTimeout(() => waiting.delete(check) && reject(failure('foreign-form')), WITHIN_MS);
    check();
  });
}
