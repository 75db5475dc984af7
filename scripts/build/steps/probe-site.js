import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from '../tools.js';

// Copied as written: a minifier would remove the very syntax that some probes are about.
export default function () {
  return cp(join(root, 'src/probe/www'), join(root, 'dist/probe/www'), { recursive: true });
}
