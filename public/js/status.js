// The bar at the bottom: who can read the traffic, and the two switchers.
import { $ } from './dom.js';
import { choice, choose, frame, nameOf, offered, pageUrl } from './proxy.js';

/** These put every site on the proxy's own origin. */
const SHARED_ORIGIN = ['scramjet', 'ultraviolet', 'session'];

let manifest;

export function setUpStatus(loaded) {
  manifest = loaded;
  const { engine, transport } = offered(manifest);
  $('#engine').replaceChildren(new Option('Auto', ''), ...engine.map((id) => new Option(nameOf(id), id)));
  $('#transport').replaceChildren(...transport.map((id) => new Option(nameOf(id), id)));
  for (const name of ['engine', 'transport']) {
    $(`#${name}`).onchange = (event) => choose({ [name]: event.target.value || undefined });
  }
  $('#source').href = manifest.sourceUrl;
  $('#source').hidden = !manifest.sourceUrl;
  for (const link of document.querySelectorAll('.self-test')) {
    link.href = manifest.paths.doctor;
    link.hidden = !manifest.paths.doctor;
  }
  showStatus();
}

/** `[can the server read it, in words]` */
function privacy(engine, transport) {
  if (engine === 'session') return [true, 'The server reads this, and keeps its cookies'];
  if (transport === 'bare') return [true, 'Bare: the server can read this traffic'];
  if (!pageUrl() || frame.error || transport === 'auto') return [null, 'Not connected to a site'];
  if (frame.url.protocol === 'http:') {
    return [true, `${nameOf(transport)}: no HTTPS, so the server can read this`];
  }
  return [false, `${nameOf(transport)}: encrypted; the server sees only the host`];
}

export function showStatus() {
  if (!manifest) return;
  const asked = choice.transport ?? manifest.transport;
  const engine = frame.engine ?? (manifest.prefersIsolated ? 'isolated' : manifest.engine);
  const transport = (asked === 'auto' && pageUrl() && frame.transport) || asked;

  const auto = (id) => (id && id !== 'auto' ? `Auto (${nameOf(id)})` : 'Auto');
  $('#engine').options[0].text = auto(!choice.engine && engine);
  $('#engine').value = choice.engine ?? '';
  $('#transport').options[0].text = auto(asked === 'auto' && transport);
  $('#transport').value = asked;
  $('#transport').disabled = engine === 'session';

  $('#shared-origin').hidden = !SHARED_ORIGIN.includes(engine);

  const [readable, words] = privacy(engine, transport);
  $('#privacy').dataset.readable = readable;
  $('#privacy use').setAttribute('href', readable ? '#i-unlock' : '#i-lock');
  $('#privacy span').textContent = words;
}
