// Both engines post every message to "*", since all windows have one origin.
import { isDelivered, targetOriginOf } from '../../../../web/message.js';
import { hookMethod } from '../../../runtime/hook.js';
import { pageOf } from './page.js';
import type { Global, Realm } from './types.js';

export function patchMessages({ global, engine, page }: Realm): void {
  hookMethod(global, 'postMessage', (view, args, stock) => {
    if (args.length === 0) return stock();
    const [message, options, third] = args;
    const caller = engine.callerOf((view as Global | undefined) ?? global);
    const target = targetOriginOf(options, ((caller && pageOf(caller)) ?? page()).origin);
    if (!target) throw new global.DOMException(`Invalid target origin '${options}'.`, 'SyntaxError');
    // An opaque origin is the same as no other, but a window may post to itself.
    if (!isDelivered(target, page().origin) && !(target === 'null' && caller === global)) return;
    const transfer = typeof options === 'object' ? options?.transfer : third;
    return stock(message, '*', ...(transfer ? [transfer] : []));
  });
}
