import { runtimeUrl, type SiteSetup } from '../../../../protocol/sites.js';
import type * as Rewriters from '../rewriters.js';

export const scope = self as unknown as ServiceWorkerGlobalScope & { __proxyctl: SiteSetup };
export const setup = scope.__proxyctl;
/** The script that every page and worker of a site begins with. */
export const PAGE_SCRIPT = runtimeUrl(setup, location, 'page.js');
export const RUNTIME_ORIGIN = new URL(PAGE_SCRIPT).origin;

let loading: Promise<typeof Rewriters> | undefined;

/**
 * From the pages' script, so that a visitor downloads the parsers once. Were it imported, the browser would compile
 * every function of it for each new host.
 */
export function loadRewriters(): Promise<typeof Rewriters> {
  return (loading ??= fetch(PAGE_SCRIPT)
    .then(async (response) => self.eval(await response.text()) as typeof Rewriters)
    .catch((error: unknown) => {
      loading = undefined;
      throw error;
    }));
}
