// Between frames, messages go by the host, which checks the target's origin and vouches for the sender's.
import { here, on } from '../context.js';
import { listen } from '../dom/events.js';
import { hookMethod, hookProperty, override } from '../../../../runtime/hook.js';
import { readOptions } from '../post.js';
import { windowOf } from './windows.js';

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
