// The one ProxyFrame, and the ways in which the rest of the page steers it.
import { ProxyFrame, parseAddress } from '../proxyctl/client.js';
import { $, dismiss } from './dom.js';
import { HOME } from './home.js';
import { remember } from './preferences.js';

export const frame = new ProxyFrame({ relocate: linkWithChoices });
frame.iframe.title = 'The proxied page';
$('main').prepend(frame.iframe);

/** What this tab's visitor asked for. What is undefined is left to the server and to ProxyFrame. */
export const choice = { engine: undefined, transport: undefined };

function linkWithChoices(url) {
  const own = Object.entries(choice).filter(([, id]) => id);
  return `?${new URLSearchParams([['url', url.href], ...own])}`;
}

const NAMES = {
  isolated: 'Isolated',
  scramjet: 'Scramjet',
  ultraviolet: 'Ultraviolet',
  sandbox: 'Sandbox',
  session: 'Session',
  auto: 'Auto',
  epoxy: 'Epoxy',
  bare: 'Bare',
};
export const nameOf = (id) => (Object.hasOwn(NAMES, id) ? NAMES[id] : id);

export const offered = (manifest) => ({
  engine: manifest.engines,
  transport: ['auto', ...manifest.transports],
});

/** The URL of the proxied page, or null on the home page. */
export const pageUrl = () => (/^https?:$/.test(frame.url?.protocol) ? frame.url.href : null);

/** This page's own URL stands for the home page, and a deep link to it for the URL that it holds. */
function unwrap(url, search) {
  if (url.origin !== location.origin || url.pathname !== location.pathname) return url.href;
  const inner = url.searchParams.get('url');
  return inner ? unwrap(parseAddress(inner, search), search) : HOME;
}

/** Opens a URL or a search. parseAddress refuses javascript:, data: and their like. */
export async function open(text) {
  let url;
  try {
    const { search } = await frame.ready;
    url = text.trim() === HOME ? HOME : unwrap(parseAddress(text, search), search);
  } catch (error) {
    return frame.on_error(error);
  }
  // Its failure reaches on_error by itself.
  await frame.navigate_to(url).catch(() => {});
}

/** Sets the engine, transport or session of this tab, from its next page on. */
export function use(changes) {
  for (const name of Object.keys(choice)) if (name in changes) choice[name] = changes[name];
  frame.configure(changes);
}

/** The visitor's own choice: it is remembered, and the page loads again with it. */
export function choose(changes) {
  remember(changes);
  use(changes);
  dismiss('engine-fallback', 'transport-fallback', 'not-offered');
  frame.reload();
}

/** After a session was deleted. Loading its page again would make a new one, so the tab goes home. */
export function leaveSession(id) {
  if (frame.session !== id) return;
  use({ session: null });
  if (frame.engine === 'session') open(HOME);
}
