// Whether the `isolated` engine has run a site for this origin. Such a site gains all that the front end holds if it
// gets itself opened under an engine that shares the front end's origin, and its popups outlive the front end.

/** An empty cache, since a page and a service worker can both ask for one by name. */
const MARK = 'proxyctl-isolated-ran-v1';

let noted: Promise<unknown> | undefined;

/** To be awaited before a site's code first runs. */
export const noteIsolatedRun = (): Promise<unknown> => (noted ??= caches.open(MARK).catch(() => {}));

export async function hasIsolatedRun(): Promise<boolean> {
  try {
    return noted !== undefined || (await caches.has(MARK));
  } catch {
    return false;
  }
}
