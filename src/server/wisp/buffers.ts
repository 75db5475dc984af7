// The memory that downloads are read into, so that a read allocates nothing and a large one is not copied.

/** Room before the data for a WebSocket header (10 bytes at most) and a Wisp header (5). */
export const HEADROOM = 16;
const SLAB_BYTES = 256 * 1024;
const MAX_FREE = 32;
/** A stream that stalls in mid-download keeps its slab, so only so many may hold one. */
const MAX_LENT = 128;

/** Shared by every stream that is not in a large download. What is read here must be copied out at once. */
export const scratch = Buffer.allocUnsafeSlow(64 * 1024);

const free: Slab[] = [];
let lent = 0;

export class Slab {
  readonly whole = Buffer.allocUnsafeSlow(HEADROOM + SLAB_BYTES);
  readonly data = this.whole.subarray(HEADROOM);
  /** Call when nothing reads from it or writes to it any more. */
  readonly recycle = (): void => {
    if (free.length < MAX_FREE) free.push(this);
  };
}

/** A slab for a stream's next read, if one may be had. */
export function borrowSlab(): Slab | undefined {
  if (lent >= MAX_LENT) return undefined;
  lent++;
  return free.pop() ?? new Slab();
}

/** The free slabs are counted nowhere, so they go when memory is short. */
export function dropFreeSlabs(): void {
  if (free.length > 0) free.length = 0;
}

/** The stream no longer reads into its slab. */
export function endLoan(): void {
  lent--;
}
