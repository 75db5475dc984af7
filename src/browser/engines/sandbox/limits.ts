/** Characters of keys and values that one origin may keep. All origins share the host's own 5 million or so. */
export const STORAGE_QUOTA = 2_000_000;
/** Bytes of one response that may wait unread in a frame. */
export const READ_AHEAD = 1 << 20;
/** Bytes of one image, script, video or download, which is held whole in memory. */
export const MAX_RESOURCE = 1 << 30;
export const MAX_FRAME_DEPTH = 8;
export const MAX_FRAMES = 200;
