import type { ScramjetClient, ScramjetModule } from './hook-types.js';

export interface PageHook {
  name: string;
  /** Regular expressions for the page's URL; none means every page. */
  sites?: string[];
  load(): ScramjetModule;
}

/** Runs a project's hooks in order. One that throws is reported, and the rest go on. */
export function runHooks(
  hooks: PageHook[],
  client: ScramjetClient,
  report: (name: string, error: unknown) => void,
): void {
  const loaded: [string, ScramjetModule][] = [];
  const guarded = (name: string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      report(name, error);
    }
  };
  for (const { name, sites, load } of hooks) {
    if (sites && !sites.some((site) => new RegExp(site).test(client.url.href))) continue;
    guarded(name, () => {
      const exported = load();
      // The whole module may also be given as one default object.
      loaded.push([name, typeof exported.default === 'object' ? (exported.default as never) : exported]);
    });
  }
  for (const [name, hook] of loaded.sort(([, a], [, b]) => (a.order ?? 0) - (b.order ?? 0))) {
    guarded(name, () => {
      if (!hook.enabled || hook.enabled(client)) hook.default(client, client.global);
      else hook.disabled?.(client, client.global);
    });
  }
}
