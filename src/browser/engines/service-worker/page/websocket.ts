// The engines' WebSocket needs a SharedWorker, sends no cookies and has no `protocol`. Ours goes by socket-wire.ts.
import type { Connect } from '../../../runtime/websocket.js';
import { joinBytes } from '../../../transports/bytes.js';
import { isSignal, pack, unpacker, type Item } from '../socket-wire.js';
import type { Page } from './types.js';

// Taken before the engine hooks it.
const { postMessage } = MessagePort.prototype;

const tasks: (() => void)[] = [];
const { port1, port2 } = new MessageChannel();
port1.onmessage = () => tasks.shift()?.();

/** Unlike a timer, this is not slowed in a background tab. */
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    tasks.push(resolve);
    postMessage.call(port2, null);
  });
}

export const connectThroughWorker =
  (page: () => Page): Connect =>
  (url, protocols, events) => {
    const { control } = page();
    const id = crypto.randomUUID();
    const opening = control('connect', JSON.stringify({ id, url, protocols }));
    const outbox: Item[] = [];
    let sending: Promise<unknown> = opening.catch(() => {});

    /** One POST at a time keeps the order; what gathers meanwhile goes in the next. */
    function post(item: Item): Promise<unknown> {
      if (outbox.push(item) > 1) return sending;
      return (sending = sending.then(() =>
        control(`send/${id}`, joinBytes(outbox.splice(0).map(pack))).catch(() => {}),
      ));
    }

    async function listen({ body }: Response): Promise<void> {
      const reader = body!.getReader();
      const items: Item[] = [];
      const take = unpacker((item) => items.push(item));
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        take(next.value);
        for (const item of items.splice(0)) {
          if (!isSignal(item)) events.message(item);
          else if (item.type === 'tick') void post(item);
          else if (item.type === 'open') events.open(item.protocol);
          else events.close(item.code ?? 1005, item.reason ?? '');
          await nextTask();
        }
      }
    }

    const lost = (): void => events.close(1006, '');
    opening.then(listen).then(lost, lost);
    return { send: post, close: (code, reason) => void post({ type: 'close', code, reason }) };
  };
