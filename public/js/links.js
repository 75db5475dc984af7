// Deep links (?url=&engine=&transport=), and where a tab picks up after a reload.
import { openedByStranger, parseAddress } from '../proxyctl/client.js';
import { $, cover, notify } from './dom.js';
import { HOME } from './home.js';
import { preferences, remember } from './preferences.js';
import { choice, nameOf, offered, open, pageUrl, use } from './proxy.js';

const CHOICES = ['engine', 'transport'];

/** With no parameters, the page itself. */
function here(parameters = {}) {
  const url = new URL(location.href);
  url.search = new URLSearchParams(parameters);
  return url.href;
}

export const linkTo = (url) => here({ url });

/** Kept in the history entry, not the URL: there, a reload would tell the server what is open. */
export function keepPlace() {
  try {
    history.replaceState({ version: 1, url: pageUrl(), ...choice }, '', here());
  } catch {
    // A page that changes its URL very often runs into the browser's limit.
  }
}

/** The choices of `source` that this server has. */
function usable(source, manifest) {
  const names = CHOICES.filter((name) => offered(manifest)[name].includes(source[name]));
  return Object.fromEntries(names.map((name) => [name, source[name]]));
}

/** Gives the names of the choices that this server lacks. */
function sayWhatIsMissing(source, manifest) {
  const missing = CHOICES.filter((name) => source[name] && !(name in usable(source, manifest)));
  if (missing.length === 0) return missing;
  const what = missing.map((name) => `no ${name} "${source[name].slice(0, 40)}"`).join(' and ');
  notify({ code: 'not-offered', message: `This proxy has ${what}, so another is used.` });
  return missing;
}

/** Resolves with whether the visitor wants the page. */
function confirm(url, choices) {
  $('#confirm-host').textContent = url.host;
  $('#confirm-url').textContent = url.href;
  const how = Object.entries(choices).map(([name, id]) => `the ${nameOf(id)} ${name}`);
  $('#confirm-how').textContent = how.length > 0 ? `The link asks for ${how.join(' and ')}.` : '';
  cover($('#confirm'));
  return new Promise((resolve) => {
    $('#confirm-open').onclick = () => resolve(true);
    $('#confirm-cancel').onclick = () => resolve(false);
  });
}

/** Sets this tab's choices, and opens its first page. */
export async function openFirstPage(manifest) {
  for (const name of sayWhatIsMissing(preferences(), manifest)) remember({ [name]: undefined });
  use({ ...usable(preferences(), manifest), session: preferences().session });
  const link = Object.fromEntries(new URLSearchParams(location.search));
  const isLink = link.url || link.engine || link.transport;
  if (!isLink) {
    const place = history.state?.version === 1 ? history.state : {};
    use(usable(place, manifest));
    return open(typeof place.url === 'string' ? place.url : HOME);
  }

  const choices = usable(link, manifest);
  if (await openedByStranger(manifest)) {
    // Another site gets no say, not even in the transport, without a click.
    if (!link.url) return open(HOME);
    let url;
    try {
      url = parseAddress(link.url, manifest.search);
    } catch {
      // open() shows why it is refused.
      return open(link.url);
    }
    if (!(await confirm(url, choices))) return open(HOME);
  }
  sayWhatIsMissing(link, manifest);
  use(choices);
  return open(link.url || HOME);
}
