import type { Command } from 'commander';
import { messageOf, UserError } from '../errors.js';
import { GROUPS, type Group } from '../protocol/checks.js';

interface DoctorFlags {
  json?: boolean;
  html?: string;
  fix?: boolean;
  browser?: string | boolean;
  only?: string;
  site?: string;
  wisp?: string;
  bare?: string;
  sw?: string;
  sendPassword?: boolean;
  timeout?: string;
}

async function checkWritable(file: string): Promise<void> {
  const { access, constants, stat } = await import('node:fs/promises');
  const { dirname } = await import('node:path');
  try {
    const stats = await stat(file).catch(() => undefined);
    if (stats?.isDirectory()) throw new Error('it is a folder');
    await access(stats ? file : `${dirname(file)}/.`, constants.W_OK);
  } catch (error) {
    throw new UserError(
      `Cannot write ${file}: ${messageOf(error)}.`,
      'Give --html a file in a folder that exists.',
      2,
    );
  }
}

async function run(target: string, flags: DoctorFlags): Promise<void> {
  const password = process.env.PROXYCTL_PASSWORD;
  if (flags.sendPassword && !password)
    throw new UserError('--send-password has no password to send.', 'Set PROXYCTL_PASSWORD.', 2);
  if (flags.html !== undefined) await checkWritable(flags.html);
  // An exit, unlike death by a signal, ends the project and the browser that doctor started.
  for (const [signal, code] of [
    ['SIGINT', 130],
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ] as const) {
    process.once(signal, () => process.exit(code));
  }
  const [{ doctor }, { formatReport, showProgress }] = await Promise.all([
    import('../diagnose/index.js'),
    import('../diagnose/report/terminal.js'),
  ]);
  const progress = showProgress(process.stderr);
  const report = await doctor({
    target,
    browser: flags.browser === true ? undefined : flags.browser,
    only: flags.only?.split(',').map((group) => group.trim()) as Group[] | undefined,
    site: flags.site,
    wisp: flags.wisp,
    bare: flags.bare,
    sw: flags.sw,
    password: flags.sendPassword ? password : undefined,
    fix: flags.fix,
    timeout: flags.timeout === undefined ? undefined : Number(flags.timeout),
    onProgress: progress.step,
  }).finally(progress.end);

  console.log(flags.json ? JSON.stringify(report, null, 2) : formatReport(report));
  if (flags.html !== undefined) {
    const [{ writeFile }, { renderReport }] = await Promise.all([
      import('node:fs/promises'),
      import('../diagnose/report/html.js'),
    ]);
    await writeFile(flags.html, renderReport(report));
    console.error(`Wrote ${flags.html}`);
  }
  process.exitCode = report.ok ? 0 : 1;
}

export function defineDoctor(command: Command): void {
  command
    .description(
      'Name the broken layer of a deployment, and its fix: ours, Ultraviolet, Scramjet, Rammerhead or Sandstone.',
    )
    .argument('[dir|url]', 'a project, which is started on a spare port, or the URL of a site', '.')
    .option('--json', 'print the report as JSON')
    .option('--html <file>', 'also write the report as one HTML file')
    .option('--fix', 'make the safe repairs in the project first, and show each')
    .option(
      '--browser <path>',
      'the Chrome, Chromium or Edge to use (PROXYCTL_BROWSER; default: the installed one)',
    )
    .option('--no-browser', 'make only the checks that need no browser')
    .option('--only <groups>', `report only these, with commas between: ${GROUPS.join(', ')}`)
    .option('--site <url>', 'a destination to try through the relays')
    .option('--wisp <url>', 'the Wisp relay, in place of the one that the page uses')
    .option('--bare <url>', 'the Bare relay, in place of the one that the page uses')
    .option('--sw <url>', 'the service worker, in place of the one that the page registers')
    .option('--send-password', 'send PROXYCTL_PASSWORD to the site at the URL')
    .option('--timeout <seconds>', 'how long the whole run may take (default 45)')
    .addHelpText(
      'after',
      `
Examples:
  proxyctl doctor                                   the project in this folder
  proxyctl doctor my-proxy --fix
  proxyctl doctor https://proxy.example --site https://example.com --html report.html
  proxyctl doctor http://localhost:8080 --no-browser --only wisp,bare --json

It exits with 0 when nothing fails, 1 when something does or it could not examine the site,
and 2 on a wrong call.`,
    )
    .action(run);
}
