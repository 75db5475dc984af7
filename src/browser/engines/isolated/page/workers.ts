// Every worker starts from a URL on the site host, so that the site's worker gives it the runtime and serves it.
import { isHttp } from '../../../../web/url.js';
import { hookArguments, hookConstructor } from '../../../runtime/hook.js';
import { goUrl, isLocal, MODULE_MARK, toHost } from '../urls.js';
import { around, page, resolve } from './context.js';

const { revokeObjectURL } = URL;
/** Long enough for a worker or a frame to have read a blob whose URL was revoked right after it was used. */
const REVOKE_MS = 30_000;
const inUse = new Set<string>();

function scriptUrl(given: unknown, isModule: boolean): string {
  const text = `${given}`;
  const url = resolve(text);
  if (!url) return text;
  if (url.protocol === 'blob:') inUse.add(url.href);
  const { host, id } = page.config;
  const href = isHttp(url) ? toHost(page.config, url) : goUrl(host, id, 'child', url);
  if (!href)
    throw new DOMException(
      `Script at '${url}' cannot be accessed from origin '${self.origin}'.`,
      'SecurityError',
    );
  return isModule ? href.split('#', 1)[0] + MODULE_MARK : href;
}

export function installWorkers(): void {
  for (const name of ['Worker', 'SharedWorker'])
    hookConstructor(self, name, (args, native) =>
      args.length === 0 ? native() : native(scriptUrl(args[0], args[1]?.type === 'module'), ...args.slice(1)),
    );
  hookArguments(URL, 'revokeObjectURL', (args) => {
    if (inUse.delete(`${args[0]}`)) setTimeout(revokeObjectURL, REVOKE_MS, args.splice(0, 1, '')[0]);
  });
  hookArguments(self, 'importScripts', (args) =>
    args.forEach(
      (text, at) =>
        (args[at] = isLocal(`${text}`) ? around.local(`${text}`, false) : (resolve(`${text}`)?.href ?? text)),
    ),
  );
}
