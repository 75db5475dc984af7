// What a page that has gone quiet may still be waiting for. Doctor asks before it gives up on one.

/** Shorter timers end within doctor's own pauses. */
const SHORT_MS = 200;
/** An interval that has run for longer is a clock, and not a progress bar. */
const INTERVAL_MS = 5000;

/** When each timer is due. */
const timers = new Map<unknown, number>();
let readyIsPending = false;

export function watchWaits(): void {
  for (const name of ['setTimeout', 'setInterval'] as const) {
    (globalThis as Record<string, unknown>)[name] = new Proxy(globalThis[name], {
      apply(set, self, args) {
        const id: unknown = Reflect.apply(set, self, args);
        const ms = name === 'setInterval' ? INTERVAL_MS : Number(args[1]);
        if (ms >= SHORT_MS) timers.set(id, performance.now() + ms);
        return id;
      },
    });
  }
  for (const name of ['clearTimeout', 'clearInterval'] as const) {
    globalThis[name] = new Proxy(globalThis[name], {
      apply(clear, self, args) {
        timers.delete(args[0]);
        return Reflect.apply(clear, self, args);
      },
    });
  }
  if (!('ServiceWorkerContainer' in globalThis)) return;
  const { prototype } = ServiceWorkerContainer;
  const ready = Object.getOwnPropertyDescriptor(prototype, 'ready')!.get!;
  Object.defineProperty(prototype, 'ready', {
    get() {
      readyIsPending = true;
      const promise = ready.call(this) as Promise<unknown>;
      void promise.then(() => (readyIsPending = false));
      return promise;
    },
  });
}

/** Whether the page has asked for `navigator.serviceWorker.ready`, and it has not come. */
export const awaitsReady = (): boolean => readyIsPending;

/** Whether a timer or an animation ends within `ms`, or a document is on its way. */
export function isWaiting(ms: number): boolean {
  const now = performance.now();
  return (
    document.readyState === 'loading' ||
    document.querySelector('meta[http-equiv=refresh i][content*=url i]') !== null ||
    [...timers.values()].some((due) => due > now && due < now + ms) ||
    document
      .getAnimations()
      .some(
        ({ playState, effect }) =>
          playState === 'running' && Number(effect?.getComputedTiming().endTime) < ms,
      ) ||
    // Playwright tells of a navigation that a service worker has taken only once it is answered.
    [...document.querySelectorAll('iframe')].some(
      ({ src, contentDocument }) => src.startsWith(`${origin}/`) && contentDocument?.URL === 'about:blank',
    )
  );
}
