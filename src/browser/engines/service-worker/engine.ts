// The page's side of the two engines that run in a service worker.
import type { WorkerEngineName } from '../../../protocol/worker.js';
import { SANDBOX_COOKIES_KEY } from '../../network/saved-cookies.js';
import { channelName, type FrameEvent, type Profile } from './messages.js';
import { callWorker, loadCodec, prefixOf, startWorker } from './registration.js';
import { detach, SameOriginFrame } from '../same-origin.js';
import type { Engine, EngineHost } from '../types.js';

/** Keeps the worker, and so its connections, from being stopped while a page is open. */
const HEARTBEAT_MS = 20_000;

/** Version 1 kept them where a service worker cannot look. */
async function migrateSandboxCookies(): Promise<void> {
  if (![localStorage, sessionStorage].some((storage) => SANDBOX_COOKIES_KEY in storage)) return;
  await (await import('../../network/cookie-store.js')).cookieStore();
}

export async function createWorkerEngine(
  name: WorkerEngineName,
  host: EngineHost,
  /** Runs code as the page's own, rewritten; or gives undefined where the engine is not in the page. */
  evaluatorOf: (page: Window & typeof globalThis) => ((js: string) => unknown) | undefined,
): Promise<Engine> {
  const { site } = host;
  const prefix = prefixOf(site, name);
  const { encode, decode } = await loadCodec(site, name);
  const codec = {
    // The fragment stays outside, where the browser can scroll to it.
    encode: (url: string): string => url.replace(/^[^#]*/, (base) => prefix + encode(base)),
    decode: (proxied: string): string => decode(new URL(proxied, prefix).href.slice(prefix.length)),
  };
  /** The page that is on its way is a 401. */
  let challenge: { url: string; realm: string } | undefined;
  const loaded = (): void => {
    host.loaded();
    if (challenge) host.challenged(new URL(challenge.url), challenge.realm);
    challenge = undefined;
  };
  const frame = new SameOriginFrame(
    { ...host, loaded },
    (href) => (href.startsWith(prefix) ? codec.decode(href) : undefined),
    (to, from) => {
      if (to.origin !== location.origin) return to;
      // The browser has resolved a path against our origin.
      const isPath = !to.href.startsWith(prefix) && /^https?:$/.test(from.protocol);
      return isPath ? new URL(from.origin + to.pathname + to.search + to.hash) : undefined;
    },
  );
  const id = Math.random().toString(36).slice(2);
  const profile = (): Profile => ({
    frame: id,
    network: host.networkSettings(),
    rules: host.settingsRules(),
  });
  let worker: ServiceWorker | undefined;
  const running = async (): Promise<ServiceWorker> => (worker = await startWorker(site, name));

  // Scramjet turns `target="_top"` into the frame's name.
  host.iframe.name ||= `proxyctl-${id}`;
  if (host.iframe.contentDocument) frame.window.name = host.iframe.name;

  const events = new BroadcastChannel(channelName(id));
  events.onmessage = ({ data }: MessageEvent<FrameEvent>) => {
    if (data.type === 'transport') host.transportChanged(data.name, data.why);
    if (data.type === 'stayed') host.stayed();
    if (data.type === 'synchronous')
      host.unsupported(`This page tried to wait for a request, which the ${name} engine cannot do.`, [
        'session',
      ]);
    if (data.type === 'challenged') challenge = data;
    if (data.type === 'external') host.follow(data.url);
    if (data.type === 'download') host.download(data.download);
    if (data.type === 'debug') host.debug(data.event);
  };
  const heartbeat = setInterval(() => {
    // It also hands over a renewed token.
    if (worker && worker.state !== 'redundant') callWorker(worker, 'keep', profile()).catch(() => {});
  }, HEARTBEAT_MS);

  return {
    codec,
    navigate: (url, { form, signal }) =>
      frame.open(url, signal, async () => {
        challenge = undefined;
        await migrateSandboxCookies().catch(() => {});
        const proxied = codec.encode(url.href);
        const source = form && new Response(form.body);
        // Only the browser knows the boundary that it chose for a FormData.
        const type = form?.body instanceof FormData ? source?.headers.get('content-type') : form?.enctype;
        const post = source && {
          type: type || 'application/x-www-form-urlencoded',
          body: await source.blob(),
        };
        const using = await callWorker(await running(), 'prepare', {
          profile: profile(),
          url: proxied,
          post,
        });
        host.transportChanged(using.name, using.why);
        return proxied;
      }),
    traverse: (delta, url) => frame.traverse(delta, url),
    evaluate: async (js) => detach((evaluatorOf(frame.window) ?? frame.window.eval)(js)),
    favicon: () => frame.favicon(),
    async fetch(url) {
      if (url.href.startsWith(site.root.href)) return fetch(url);
      const { status, body } = await callWorker(await running(), 'fetch', {
        profile: profile(),
        url: url.href,
      });
      return new Response(body, { status });
    },
    modifyConfig: async (patch) => callWorker(await running(), 'configure', patch),
    async describe() {
      const flags = await callWorker(await running(), 'flags');
      return {
        worker: worker?.state,
        flags: name === 'scramjet' ? flags : { interceptDownloads: flags.interceptDownloads! },
      };
    },
    destroy() {
      clearInterval(heartbeat);
      events.close();
      frame.destroy();
    },
  };
}
