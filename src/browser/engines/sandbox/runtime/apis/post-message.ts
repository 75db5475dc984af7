// Between frames, messages go by the host, which checks the target's origin and vouches for the sender's.
import { targetOriginOf } from '../../../../../web/message.js';
import { here, on, send } from '../context.js';
import { listen } from '../dom/events.js';
import { hookMethod, hookProperty, override } from '../../../../runtime/hook.js';
import { windowOf } from './windows.js';

function readOptions(
  target: unknown,
  given?: Transferable[],
): { targetOrigin: string; transfer: Transferable[] } {
  const targetOrigin = targetOriginOf(target instanceof URL ? target.href : target, here.origin);
  if (!targetOrigin) throw new DOMException(`Invalid target origin '${target}'.`, 'SyntaxError');
  return { targetOrigin, transfer: [...(given ?? (target as StructuredSerializeOptions)?.transfer ?? [])] };
}

export function postTo(frame: string, data: unknown, target: unknown, given?: Transferable[]): void {
  const { targetOrigin, transfer } = readOptions(target, given);
  send({ type: 'post', frame, targetOrigin, data, transfer }, transfer);
}

export function installPostMessage(): void {
  hookMethod(window, 'postMessage', (_, [data, target, given], native) => {
    const { targetOrigin, transfer } = readOptions(target, given);
    if (targetOrigin === '*' || targetOrigin === here.origin) native(data, '*', transfer);
  });
  hookProperty(MessageEvent.prototype, 'origin', {
    get: (event, native) => (event.isTrusted && native() === 'null' ? here.origin : native()),
  });
  // Nobody has vouched for a message that another frame sent directly.
  listen(
    'message',
    (event: MessageEvent) => event.isTrusted && event.source !== window && event.stopImmediatePropagation(),
  );
  on('posted', ({ frame, origin, data, transfer }) => {
    const ports = transfer.filter((item) => item instanceof MessagePort);
    dispatchEvent(
      override(new MessageEvent('message', { data, origin, ports }), { source: windowOf(frame) }),
    );
  });
}
