import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/server.js';

export async function refuses(t, args, code, pattern, options) {
  const result = await cli(['serve', ...args], { cwd: tempDir(t), ...options });
  t.has(result, { code, stdout: '' }, args.join(' '));
  t.match(result.stderr, /^✖ .*\n$/, 'in one line');
  t.match(result.stderr, pattern);
}
