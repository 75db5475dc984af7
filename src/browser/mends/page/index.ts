import type { HookedRealm, PageSetup } from '../../page/types.js';

/** Runs once for each document and worker, before the engine's script. */
export function mendBefore(_setup: PageSetup): void {}

/** Runs for each global that the engine has hooked, blank frames too, before the page's scripts. */
export function mendAfter(_realm: HookedRealm, _setup: PageSetup): void {}
