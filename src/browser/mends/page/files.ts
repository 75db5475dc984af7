// Files that a page saves, or makes for itself.
import { filenameOf } from '../../../protocol/downloads.js';
import type { Global } from '../../page/types.js';
import { wrapMethod } from './intercept.js';
import { beforeClick } from './targets.js';

const nativeTimeout = setTimeout.bind(self);
const REVOKE_DELAY_MS = 10_000;

/** A page may revoke an address as soon as it has used it, but the service worker reads it only later. */
export function mendRevoking(global: Global): void {
  wrapMethod(global.URL, 'revokeObjectURL', (stock, args) => {
    nativeTimeout(() => stock(...args), REVOKE_DELAY_MS);
  });
}

/** The browser would name the file after the whole encoded address. A name from the site still wins. */
export function mendDownloadNames(global: Global): void {
  beforeClick(global, (link) => {
    if (link.getAttribute('download') !== '' || !/^https?:/.test(link.href)) return;
    link.download = filenameOf(new URL(link.href));
    nativeTimeout(() => (link.download = ''));
  });
}
