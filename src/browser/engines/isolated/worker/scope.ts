import { runtimeUrl, type SiteSetup } from '../../../../protocol/sites.js';
import type * as Rewriters from '../rewriters.js';

/** From the pages' script, so that a visitor downloads the parsers once. */
declare const $pcRewriters: () => typeof Rewriters;
export const rewriters = $pcRewriters();

export const scope = self as unknown as ServiceWorkerGlobalScope & { __proxyctl: SiteSetup };
export const setup = scope.__proxyctl;
/** The script that every page and worker of a site begins with. */
export const PAGE_SCRIPT = runtimeUrl(setup, location, 'page.js');
export const RUNTIME_ORIGIN = new URL(PAGE_SCRIPT).origin;
