import { STAYED_COOKIE } from '../../../protocol/session-page.js';
import { destinationOf, formatSessionUrl, parseSessionUrl } from '../../../protocol/shuffle.js';
import { withoutCredentials } from '../../../web/url.js';
import { ProxyError } from '../../errors.js';
import { detach, SameOriginFrame } from '../same-origin.js';
import type { Engine, EngineHost } from '../types.js';
import { openSession, type OpenSession } from './api.js';
import { watch } from './debug.js';
import { Collector } from './downloads.js';
import { CLIENT, FRAME_HOOKS, type Client, type FrameHooks } from './frame-hooks.js';
import { formFor } from './post.js';
import { reverseProxyFailure } from './reverse-proxy.js';

export { clearData } from './clear-data.js';

const POLL_MS = 200;

export async function createEngine(host: EngineHost): Promise<Engine> {
  const { iframe, site } = host;
  if (site.root.origin !== location.origin) {
    const fix = `Frame ${site.root.href} instead, or use another engine.`;
    throw new ProxyError({
      layer: 'engine',
      code: 'foreign-origin',
      message: "The session engine runs only on the server's own origin.",
      fix,
    });
  }
  let session: OpenSession | undefined;
  let opening: Promise<OpenSession> | undefined;
  // One after another, so that two quick navigations do not make two sessions.
  const open = (): Promise<OpenSession> =>
    (opening = Promise.allSettled([opening]).then(async () => (session = await openSession(host))));

  /** The page that is showing knows its own dictionary, which the session may since have changed. */
  const pageDictionary = (): string | null | undefined =>
    iframe.contentDocument ? (frame.window as { [CLIENT]?: Client })[CLIENT]?.settings.dictionary : undefined;
  const decode = (proxied: string, dictionary = session?.dictionary ?? pageDictionary() ?? null): string => {
    const link = parseSessionUrl(proxied, site.root.pathname);
    return link ? destinationOf(link, dictionary) : proxied;
  };
  const encode = (url: string, suffix = ''): string =>
    formatSessionUrl(
      site.root.href + (session?.id ?? host.session) + suffix,
      url,
      session?.dictionary ?? null,
    );
  let challenge: [URL, string] | undefined;
  const loaded = (): void => {
    const refusal = reverseProxyFailure(frame.window);
    if (refusal) return host.failed(refusal);
    host.loaded();
    if (challenge) host.challenged(...challenge);
    challenge = undefined;
  };
  const frame: SameOriginFrame = new SameOriginFrame(
    Object.create(host, { loaded: { value: loaded } }),
    (href) => {
      const real = decode(href, pageDictionary() ?? undefined);
      return real === href ? undefined : real;
    },
  );

  const hooks: FrameHooks = {
    allowsJs: (url) => host.settingsFor(new URL(url)).allow_js,
    watch: (page) => watch(host, page, decode),
    challenged: (url, realm) => void (challenge = [new URL(url), realm]),
  };
  Object.assign(iframe, { [FRAME_HOOKS]: hooks });

  const collector = new Collector(host, encode);
  const stayMark = (): string | undefined =>
    new RegExp(`(?:^|; )${STAYED_COOKIE}=([^;]+)`).exec(document.cookie)?.[1];
  let lastMark = stayMark();
  const timer = setInterval(() => {
    const mark = stayMark() ?? lastMark;
    if (mark !== lastMark) host.stayed();
    lastMark = mark;
    collector.poll();
  }, POLL_MS);

  return {
    codec: { encode: (url) => encode(url), decode: (proxied) => decode(proxied) },
    async navigate(given, { form, signal }) {
      const url = withoutCredentials(given);
      challenge = undefined;
      let posting: HTMLFormElement | undefined;
      await frame.open(url, signal, async () => {
        const { id } = await open();
        // In the URL, a password would reach the browser's history.
        if (url.href !== given.href)
          await fetch(encode(`${url.origin}/`, '!l'), { method: 'POST', body: JSON.stringify(given) });
        collector.poll();
        // A mark that is already there is not about this navigation.
        lastMark = stayMark();
        if (form) posting = await formFor(encode(url.href, '!b'), form);
        // The frame's own spelling of its URL, so that a new fragment does not load the page again.
        const [shown = ''] = iframe.contentDocument ? frame.window.location.href.split('#', 1) : [];
        const [page] = url.href.split('#', 1);
        const isShown =
          url.hash && parseSessionUrl(shown, site.root.pathname)?.id === id && decode(shown) === page;
        // For a form, a URL that brings no page: the form is sent once the frame has been told.
        if (posting) return encode(`${url.origin}/`, '!k');
        return isShown ? shown + url.hash : encode(url.href);
      });
      if (!posting || signal.aborted) return;
      iframe.name ||= `proxyctl-${Math.random().toString(36).slice(2)}`;
      posting.target = iframe.contentDocument ? (frame.window.name ||= iframe.name) : iframe.name;
      document.body.append(posting);
      posting.submit();
      posting.remove();
    },
    traverse: (delta, url) =>
      parseSessionUrl(iframe.contentDocument ? frame.window.location.href : '', site.root.pathname)?.id ===
        host.session && frame.traverse(delta, url),
    async evaluate(js) {
      const { __pc: gateway } = frame.window as { __pc?: { code(base: undefined, source: string): string } };
      return detach(frame.window.eval(gateway?.code(undefined, js) ?? js));
    },
    favicon: () => frame.favicon(),
    async fetch(url) {
      if (url.href.startsWith(site.root.href)) return fetch(url);
      if (!session) await open();
      return fetch(encode(url.href, '!e'));
    },
    modifyConfig: async (patch) => collector.configure(patch),
    describe: async () => ({ flags: { interceptDownloads: collector.isOn } }),
    destroy() {
      collector.destroy();
      clearInterval(timer);
      Reflect.deleteProperty(iframe, FRAME_HOOKS);
      frame.destroy();
    },
  };
}
