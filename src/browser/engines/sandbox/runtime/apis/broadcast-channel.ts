// The browser's channel reaches only this document and its workers. The host carries it to the origin's other frames.
import { here, on, send } from '../context.js';
import { hookMethod, original } from '../../../../runtime/hook.js';

export function installBroadcastChannel(): void {
  const post = original(BroadcastChannel.prototype, 'postMessage');
  hookMethod(BroadcastChannel.prototype, 'postMessage', ({ name }, [data], native) => {
    native(data);
    if (here.origin !== 'null') send({ type: 'broadcast', name, data });
  });
  on('broadcast', ({ name, data }) => {
    const channel = new BroadcastChannel(name);
    post(channel, data);
    channel.close();
  });
}
