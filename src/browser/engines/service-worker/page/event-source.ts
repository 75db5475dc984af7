import { EventSource as OverFetch } from 'eventsource';
import type { Realm } from './types.js';

/** The browser hides Last-Event-ID from a service worker, so its own EventSource would start over after a drop. */
export function patchEventSource({ global, page }: Realm): void {
  const fetch = global.fetch.bind(global);
  const value = class EventSource extends OverFetch {
    constructor(url: string | URL, init?: EventSourceInit) {
      super(new URL(url, global.document?.baseURI ?? page().url()), {
        withCredentials: init?.withCredentials,
        fetch,
      });
    }
  };
  Object.defineProperty(value, 'name', { value: 'EventSource' });
  Object.assign(global, { EventSource: value });
}
