// Every window has our origin, so a message travels in an envelope that names the real ones.
import type { Loose } from './hammerhead.js';
import { hookProperty } from './hooks.js';
import type { Urls } from './urls.js';

const USER = 'hammerhead|user-msg';
const SERVICE = 'hammerhead|service-msg';

const senders = new WeakMap<Window, Window['postMessage']>();

export function postMessageTo(target: Window, urls: Urls): Window['postMessage'] {
  const send = (
    message: unknown,
    second?: string | WindowPostMessageOptions,
    third?: Transferable[],
  ): void => {
    const { targetOrigin = '/', transfer } =
      typeof second === 'string' ? { targetOrigin: second, transfer: third } : (second ?? {});
    const from = urls.here.origin;
    if (targetOrigin !== '*' && targetOrigin !== '/' && !URL.canParse(targetOrigin)) {
      throw new DOMException(
        `Invalid target origin '${targetOrigin}' in a call to 'postMessage'.`,
        'SyntaxError',
      );
    }
    const to = targetOrigin === '*' ? '*' : new URL(targetOrigin, from).origin;
    target.postMessage({ type: USER, message, from, to }, '*', transfer);
  };
  if (!senders.has(target)) senders.set(target, send);
  return senders.get(target)!;
}

/** `onService` gets the messages that hammerhead's windows send each other. */
export function hookMessages(urls: Urls, onService: (event: MessageEvent) => void): void {
  const nativeData = Object.getOwnPropertyDescriptor(MessageEvent.prototype, 'data')!.get!;
  const envelopeOf = (event: MessageEvent): Loose => {
    const data = nativeData.call(event);
    return data?.type === USER ? data : undefined;
  };
  hookProperty(MessageEvent.prototype, 'data', {
    get: (data) => (data?.type === USER ? data.message : data),
  });
  hookProperty(MessageEvent.prototype, 'origin', {
    get(origin: string, event: MessageEvent) {
      const { target } = event;
      if (target instanceof WebSocket || target instanceof EventSource) return new URL(target.url).origin;
      return envelopeOf(event)?.from ?? (target instanceof BroadcastChannel ? urls.here.origin : origin);
    },
  });
  const filter = (event: MessageEvent): void => {
    const isService = nativeData.call(event)?.type === SERVICE;
    const to = envelopeOf(event)?.to ?? '*';
    if (isService || (to !== '*' && to !== urls.here.origin)) event.stopImmediatePropagation();
    if (isService) onService(event);
  };
  addEventListener('message', filter, true);
}
