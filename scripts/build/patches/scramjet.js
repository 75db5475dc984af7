// Faults of the engine that cannot be mended from outside, as `{ why, find, replace }` by file name.
export const scramjetPatches = {};
