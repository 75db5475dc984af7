/** Characters of keys and values that one origin may keep. All origins share the host's own 5 million or so. */
export const STORAGE_QUOTA = 2_000_000;
/** Bytes of one response that may wait unread in a frame. */
export const READ_AHEAD = 1 << 20;
/** Bytes of one image, script, video or download, which is held whole in memory. */
export const MAX_RESOURCE = 1 << 30;
export const MAX_FRAME_DEPTH = 8;
export const MAX_FRAMES = 200;
/** How often a page or a worker is run again for a synchronous request. */
export const MAX_RESTARTS = 16;

const OTHERS = ['isolated', 'scramjet', 'ultraviolet', 'session'];

/** What a frame with no origin and no network cannot do, in the visitor's words, and the engines that can. */
export const UNSUPPORTED = {
  frames: ['reach into another frame or window', OTHERS],
  'sync-request': ['wait for a synchronous request', ['session']],
  'sync-in-worker': ['make a worker wait for a synchronous request', OTHERS],
  streaming: ['play audio or video before the whole file has come', OTHERS],
  plugin: ['embed a document, such as a PDF', OTHERS],
  storage: ['use the Cache API or the file system of its origin', OTHERS.slice(0, 3)],
  'service-worker': ['run a service worker', []],
  'direct-connection': ['connect by WebRTC or WebTransport', []],
} as const;
export type Unsupported = keyof typeof UNSUPPORTED;
