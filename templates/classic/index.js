/* global BareMux, __uv$config */
const element = (id) => document.getElementById(id);
const here = (path) => new URL(path, document.baseURI);
const report = (error) => (element('status').textContent = error.message);

const connection = new BareMux.BareMuxConnection(here('baremux/worker.js').pathname);

// The server's settings: where its relays are, and which transport and search engine it prefers.
const settings = fetch(here('proxyctl/manifest.json')).then(async (response) => {
  const manifest = await response.json();
  for (const option of [...element('switcher').options]) {
    if (!manifest.transports.includes(option.value)) option.remove();
    else if (option.value === manifest.transport) option.selected = true;
  }
  element('source').href = manifest.sourceUrl;
  return manifest;
});

async function setTransport() {
  const { paths } = await settings;
  const name = element('switcher').value;
  if (name === 'bare')
    return connection.setTransport(here('baremod/index.mjs').href, [here(paths.bare).href]);
  const wisp = here(paths.wisp).href.replace(/^http/, 'ws');
  return connection.setTransport(here(`${name}/index.mjs`).href, [{ wisp }]);
}

async function startWorker() {
  if (!navigator.serviceWorker) {
    throw new Error('Ultraviolet needs a service worker. Open this page over HTTPS, or on localhost.');
  }
  const registration = await navigator.serviceWorker.register(here('uv/sw.js'));
  // This page lies outside the worker's scope, so navigator.serviceWorker.ready would never resolve.
  const worker = registration.installing ?? registration.waiting;
  while (!registration.active) {
    if (worker.state === 'redundant') throw new Error('The service worker did not start. Reload the page.');
    await new Promise((resolve) => worker.addEventListener('statechange', resolve, { once: true }));
  }
}

/** An http(s) URL for whatever was typed. */
function toUrl(text, search) {
  if (/^https?:\/\//i.test(text)) return new URL(text).href;
  if (/^(localhost|[\d.]+)(:\d+)?(\/|$)/.test(text) && /[.:a-z]/.test(text))
    return new URL(`http://${text}`).href;
  if (/^[^\s/:]+\.[^\s/:]+(:\d+)?(\/|$)/.test(text)) return new URL(`https://${text}`).href;
  return search.replace('%s', encodeURIComponent(text));
}

const worker = startWorker();
let transport = setTransport();
Promise.all([worker, transport]).catch(report);

element('switcher').addEventListener('change', () => {
  transport = setTransport();
  transport.catch(report);
});

element('form').addEventListener('submit', async (event) => {
  event.preventDefault();
  element('status').textContent = '';
  try {
    const [{ search }] = await Promise.all([settings, worker, transport]);
    const url = toUrl(element('urlInput').value.trim(), search);
    element('iframeWindow').src = __uv$config.prefix + __uv$config.encodeUrl(url);
  } catch (error) {
    report(error);
  }
});
