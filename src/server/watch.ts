import { unwatchFile, watchFile } from 'node:fs';

/**
 * Calls `changed` when one of the files changes, until the returned function is called. It polls, which
 * also sees a file that is replaced, a link that is moved, and a container's mounts.
 */
export function watchFiles(paths: string[], changed: () => void): () => void {
  for (const path of paths) watchFile(path, { interval: 1000, persistent: false }, changed);
  return () => paths.forEach((path) => unwatchFile(path, changed));
}
