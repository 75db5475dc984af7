import { removeApi } from '../../../../runtime/hook.js';

/** These would open sockets of their own, which no content security policy governs in every browser. */
const LEAKY = [
  'RTCPeerConnection',
  'webkitRTCPeerConnection',
  'WebTransport',
  'WebSocketStream',
  'fetchLater',
];
/** In an opaque origin these throw or reject. */
const BROKEN = ['caches', 'cookieStore', 'navigation', 'sharedStorage', 'webkitRequestFileSystem'];

export function removeUnavailable(): void {
  for (const name of [...LEAKY, ...BROKEN]) removeApi(globalThis, name);
  for (const name of ['serviceWorker', 'locks', 'storage', 'storageBuckets']) removeApi(navigator, name);
}
