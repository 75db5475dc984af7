import { relative } from 'node:path';
import type { Command } from 'commander';
import type { BuildOptions } from '../build/index.js';
import { printable } from '../protocol/printable.js';

const SITE_STEPS = `
A static site has the scramjet, ultraviolet and sandbox engines. Only sandbox keeps sites
apart: under the other two, a site that tries can read every other site's cookies, storage
and pages. The isolated and session engines need "proxyctl serve".

Next:
  1. Upload the folder to any HTTPS host, at any path.
  2. Let that site in, in the relay's proxyctl.config.json:
       "allowedOrigins": ["https://your-site.example"]
  3. Check it:  proxyctl doctor https://your-site.example/`;

const SINGLE_FILE_STEPS = `
It browses when opened from disk, with the sandbox engine.
A file has no origin, so the relay's proxyctl.config.json needs:
  "allowedOrigins": ["null"]
The cost: any site can send that origin from a sandboxed frame, and so use the relay
through its visitors' browsers. Set PROXYCTL_PASSWORD on the relay.`;

export function defineBuild(command: Command): void {
  command
    .description('Write the front end and its assets for a static host, with the relays elsewhere.')
    .argument('[dir]', 'the project; its public/ is the front end, if it has one', '.')
    .option('--out <path>', "the folder, or with --single-file an .html file (default: the project's dist)")
    .option('--wisp <url>', 'the Wisp relay, for the libcurl and epoxy transports')
    .option('--bare <url>', 'the Bare relay, for the bare transport')
    .option('--single-file', 'write one HTML file that browses when opened from disk')
    .addHelpText(
      'after',
      `
Examples:
  proxyctl build --wisp wss://relay.example/wisp/ --bare https://relay.example/bare/
  proxyctl build --single-file --wisp wss://relay.example/wisp/ --out proxy.html`,
    )
    .action(async (dir: string, options: BuildOptions) => {
      const [{ loadConfig }, { build }, { colors, errorColors }] = await Promise.all([
        import('../config/load.js'),
        import('../build/index.js'),
        import('../terminal.js'),
      ]);
      const { path, fileCount, warnings } = await build(loadConfig({ dir }), options);
      const near = relative('.', path) || '.';
      const shown = printable(near.startsWith('..') ? path : near);
      console.log(
        `${colors.green('✔')} Wrote ${options.singleFile ? shown : `${fileCount} files to ${shown}`}`,
      );
      for (const warning of warnings) console.error(`${errorColors.yellow('!')} ${warning}`);
      console.log(options.singleFile ? SINGLE_FILE_STEPS : SITE_STEPS);
    });
}
