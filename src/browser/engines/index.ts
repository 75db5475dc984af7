import type { EngineName } from '../../protocol/names.js';
import { MOVE_KEY } from '../../protocol/sites.js';
import { ProxyError } from '../errors.js';
import { clearCookies, endBrowserSession } from '../network/saved-cookies.js';
import type { Engine, EngineHost, EngineModule, Site } from './types.js';

const LOADERS: Record<EngineName, () => Promise<EngineModule>> = {
  scramjet: () => import('./scramjet/index.js'),
  ultraviolet: () => import('./ultraviolet/index.js'),
  sandbox: () => import('./sandbox/index.js'),
  isolated: () => import('./isolated/index.js'),
  session: () => import('./session/index.js'),
};

export async function loadEngine(name: EngineName, host: EngineHost): Promise<Engine> {
  if (!host.site.manifest.engines.includes(name)) {
    throw new ProxyError({
      layer: 'engine',
      code: 'engine-off',
      message: `This site does not offer the ${name} engine.`,
      fix: `Choose another engine${name === 'session' ? ', or start the server with --sessions' : ''}.`,
    });
  }
  const module = await LOADERS[name]().catch(() => {
    throw new ProxyError({
      layer: 'server',
      code: 'engine-load',
      message: `The ${name} engine did not load.`,
      fix: 'Reload this page: the server may be down, or upgraded since you opened it.',
    });
  });
  return module.createEngine(host);
}

/** Takes in what the page has brought along, if the `isolated` engine has just moved it here. */
export async function finishMove(): Promise<'clear' | undefined> {
  try {
    if (sessionStorage.getItem(MOVE_KEY) === null) return undefined;
    // First, or the session cookies that came would be taken for those of an earlier run.
    await endBrowserSession();
    return await (await import('./isolated/move.js')).arrive();
  } catch {
    // With no storage nothing has come.
    return undefined;
  }
}

/** On loopback the front end may have two names. Leaves for the other, if that has data too. */
export async function clearTwin({ root }: Site): Promise<void> {
  await (await import('./isolated/move.js')).clearTwin(root);
}

/** Cookies, HTTP logins and site storage, for every engine in the browser and for one session. */
export async function clearData(site: Site, session: string | null): Promise<void> {
  await clearCookies();
  await Promise.all(
    site.manifest.engines.map(async (name) => (await LOADERS[name]()).clearData?.(site, session)),
  );
}
