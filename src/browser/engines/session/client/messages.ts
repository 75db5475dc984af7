// Every window has our origin, so a message travels in an envelope that names the real ones.
import { isDelivered, targetOriginOf } from '../../../../web/message.js';
import { hookProperty, original } from '../../../runtime/hook.js';
import type { Urls } from './urls.js';
import { clientOf, listenFirst } from './windows.js';

const ENVELOPE = 'proxyctl-message';

interface Envelope {
  type: typeof ENVELOPE;
  message: unknown;
  from: string;
  to: string;
}

const { postMessage: nativePost } = window;
const senders = new WeakMap<Window, Window['postMessage']>();

export function postMessageTo(target: Window, urls: Urls): Window['postMessage'] {
  const send = (
    message: unknown,
    second?: string | WindowPostMessageOptions,
    third?: Transferable[],
  ): void => {
    const from = urls.here.origin;
    const to = targetOriginOf(second, from);
    if (to === undefined)
      throw new DOMException(`Invalid target origin '${second}' in a call to 'postMessage'.`, 'SyntaxError');
    const envelope: Envelope = { type: ENVELOPE, message, from, to };
    const transfer = third ?? (typeof second === 'object' ? second?.transfer : undefined);
    Reflect.apply(nativePost, target, [envelope, '*', transfer]);
  };
  if (!senders.has(target)) senders.set(target, send);
  return senders.get(target)!;
}

export function hookMessages(urls: Urls): void {
  const dataOf = original(MessageEvent.prototype, 'data', 'get');
  const envelopeOf = (event: MessageEvent): Envelope | undefined =>
    dataOf(event)?.type === ENVELOPE ? dataOf(event) : undefined;
  const isOurs = ({ to }: Envelope): boolean => isDelivered(to, urls.here.origin);
  hookProperty(MessageEvent.prototype, 'data', {
    get(event, native) {
      const envelope = envelopeOf(event);
      return !envelope ? native() : isOurs(envelope) ? envelope.message : null;
    },
  });
  hookProperty(MessageEvent.prototype, 'origin', {
    get(event, native) {
      const { target } = event;
      if (target instanceof WebSocket || target instanceof EventSource) return new URL(target.url).origin;
      if (target instanceof BroadcastChannel) return urls.here.origin;
      // Code that was not rewritten, as in a blob: frame, sends no envelope.
      const sender = event.source && clientOf(event.source as Window);
      return envelopeOf(event)?.from ?? sender?.settings.initiator ?? native();
    },
  });
  listenFirst<MessageEvent>('message', (event) => {
    const envelope = event.isTrusted && envelopeOf(event);
    if (envelope && !isOurs(envelope)) event.stopImmediatePropagation();
  });
}
