// `postMessage`. The browser itself keeps a message to its target origin, so only the origins' names change.
import { targetOriginOf } from '../../../../web/message.js';
import { parseUrl } from '../../../../web/url.js';
import { hookMethod, hookProperty, original } from '../../../runtime/hook.js';
import { hostFor, isSiteHost } from '../urls.js';
import { listen, page } from './context.js';
import { isForeign } from './windows.js';

/** A host's name does not show its origin. So the sender says it first, and the receiver checks the hash. */
const INTRODUCTION = '__proxyctl origin ';

function originOf(host: string): string {
  const { config, origins } = page;
  if (host === config.host) return config.isOpaque ? 'null' : config.origin;
  return isSiteHost(config, host) ? (origins.get(host) ?? 'null') : host;
}

export function installMessages(): void {
  const realOrigin = original(MessageEvent.prototype, 'origin', 'get');
  hookProperty(MessageEvent.prototype, 'origin', { get: (_, native) => originOf(native()) });
  listen<MessageEvent>('message', (event) => {
    const { data } = event;
    if (typeof data !== 'string' || !data.startsWith(INTRODUCTION)) return;
    event.stopImmediatePropagation();
    const origin = data.slice(INTRODUCTION.length);
    // An opaque host's name is the hash of more than an origin.
    if (parseUrl(origin)?.origin === origin && hostFor(page.config, origin) === realOrigin(event))
      page.origins.set(realOrigin(event), origin);
  });
  hookMethod(window, 'postMessage', (target, args, native) => {
    const { config } = page;
    const [message, second, third] = args;
    const wanted = args.length > 0 && targetOriginOf(Array.isArray(second) ? undefined : second, '/');
    if (!wanted) return native(...args);
    const targetOrigin = wanted === '*' || wanted === '/' ? wanted : hostFor(config, wanted);
    if (target && isForeign(target)) native(INTRODUCTION + config.origin, targetOrigin);
    const transfer = typeof second === 'object' ? (Array.isArray(second) ? second : second?.transfer) : third;
    return native(message, { targetOrigin, transfer });
  });
}
