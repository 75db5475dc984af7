import { EventSource as OverFetch } from 'eventsource';
import type { HookedRealm } from '../../page/types.js';

/** The browser hides Last-Event-ID from a service worker, so its own EventSource would start over after a drop. */
export function mendEventSource({ global, url }: HookedRealm): void {
  const fetch = global.fetch.bind(global);
  const value = class EventSource extends OverFetch {
    constructor(address: string | URL, init?: EventSourceInit) {
      super(new URL(address, global.document?.baseURI ?? url()), {
        withCredentials: init?.withCredentials,
        fetch,
      });
    }
  };
  Object.defineProperty(value, 'name', { value: 'EventSource' });
  Object.assign(global, { EventSource: value });
}
