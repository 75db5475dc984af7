// What `proxyctl inspect rewrite` runs in a browser's worker, where a server's engine can do no harm. It is never served.
import { decode } from './decode.js';
import { findLeftovers } from './leftovers.js';
import { rewriteWithSandbox } from './sandbox.js';
import { rewriteWithScramjet } from './scramjet.js';
import { rewriteWithUltraviolet } from './ultraviolet.js';

const __inspect = { decode, findLeftovers, rewriteWithSandbox, rewriteWithScramjet, rewriteWithUltraviolet };
Object.assign(globalThis, { __inspect });
