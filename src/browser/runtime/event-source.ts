import { EventSource as OverFetch } from 'eventsource';
import type { Global } from './hook.js';

/** The browser hides Last-Event-ID from a service worker, so its own EventSource would start over after a drop. */
export function installEventSource(global: Global, base: () => string | URL): void {
  const fetch = global.fetch.bind(global);
  const value = class EventSource extends OverFetch {
    constructor(url: string | URL, init?: EventSourceInit) {
      super(new URL(url, base()), {
        withCredentials: init?.withCredentials,
        fetch,
      });
    }
  };
  Object.defineProperty(value, 'name', { value: 'EventSource' });
  Object.assign(global, { EventSource: value });
}
