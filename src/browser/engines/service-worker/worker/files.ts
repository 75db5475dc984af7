// The site's own files, fetched once for each run of the worker.
import { ProxyError } from '../../../errors.js';
import { scope } from './types.js';

export function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () =>
    (made ??= make().catch((error: unknown) => {
      made = undefined;
      throw error;
    }));
}

export async function fetchFile(path: string): Promise<Response> {
  const response = await fetch(new URL(path, location.origin + scope.__proxyctl.root)).catch(() => undefined);
  if (response?.ok && !response.headers.get('content-type')?.includes('html')) return response;
  const found = !response
    ? 'the server does not answer'
    : response.ok
      ? 'it came back as a web page'
      : `status ${response.status}`;
  throw new ProxyError({
    layer: response ? 'engine' : 'server',
    code: 'asset-missing',
    message: `${path} did not load: ${found}.`,
    fix: 'Try again. If it goes on, the operator can find the cause with "proxyctl doctor".',
  });
}

export const fetchText = async (path: string): Promise<string> => (await fetchFile(path)).text();

/** An engine's first script, behind our runtime for proxied pages. `fields` are more of its `PageSetup`, as source. */
export async function withRuntime(bundlePath: string, setup: object, fields = ''): Promise<string> {
  const [runtime, bundle] = await Promise.all([fetchText('proxyctl/page.js'), fetchText(bundlePath)]);
  const { root, classic } = scope.__proxyctl;
  return `self.__proxyctl={...${JSON.stringify({ ...setup, root, ownNetwork: !classic })},${fields}};\n${runtime}\n${bundle}`;
}
