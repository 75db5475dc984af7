import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { cli } from '../helpers/cli.js';

/** The real `create-proxy`, without the install and the browser. */
export function create(cwd, ...args) {
  return cli([...args, '--no-install', '--no-check'], { bin: 'create-proxy', cwd });
}

export const read = (...path) => readFileSync(join(...path), 'utf8');

/** Every path under a folder, with each file's bytes. */
export function snapshot(dir) {
  const entries = readdirSync(dir, { recursive: true, withFileTypes: true }).map((entry) => {
    const path = join(entry.parentPath, entry.name);
    return [relative(dir, path), entry.isFile() ? readFileSync(path, 'latin1') : null];
  });
  return Object.fromEntries(entries);
}

/** Types a URL into a front end's box, and waits for the probe site's /echo to show in its frame. */
export async function browseEcho(page, box, mark) {
  await page.fill(box, `http://probe.proxyctl.invalid/echo?${mark}`);
  await page.press(box, 'Enter');
  const shown = page.locator('iframe').first().contentFrame().getByText(`/echo?${mark}`);
  return shown.first().textContent();
}
