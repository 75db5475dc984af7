import { GATEWAY, PASS_THROUGH } from '../../../../../web/rewrite/script.js';
import { hookMethod } from '../../../../runtime/hook.js';
import { mustResolve } from '../context.js';
import { prepareModule } from '../modules.js';

const asUrl = (code: string): string => `data:text/javascript,${encodeURIComponent(code)}`;

/** A worklet has no runtime, and needs none: it has no location and no network. */
export function installWorklets(): void {
  hookMethod(globalThis.Worklet?.prototype, 'addModule', async (_, [url], native) => {
    const local = await prepareModule(mustResolve(url).href);
    const gateway = asUrl(`globalThis.${GATEWAY} ??= ${PASS_THROUGH}`);
    return native(asUrl(`import "${gateway}"; import "${local}"`));
  });
}
